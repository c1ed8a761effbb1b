"""The look of every figure. A method has one colour and one marker throughout."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from experiments.render.document import scientific

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # labels may come from users
}

_LOOKS = {
    "auto": ("#000000", "*"),
    "zolo-csd": ("#0072b2", "o"),
    "zolo-csd-polished": ("#00b3b3", "8"),
    "van-loan-jacobi": ("#c9a66b", "P"),
    "qdwh-csd": ("#56b4e9", "p"),
    "newton-csd": ("#009e73", "h"),
    "svd-csd": ("#6a3d9a", "d"),
    "van-loan": ("#8c6d31", "D"),
    "divide-conquer": ("#1b7837", "^"),
    "lapack": ("#d55e00", "s"),
    "kogbetliantz": ("#cc79a7", "v"),
    "van-loan-2.1": ("#b2182b", "x"),
    "van-loan-2.2": ("#e69f00", "+"),
    "eig-h1": ("#e7298a", "<"),
    "eig-h2": ("#7f7f7f", ">"),
    "eig-sum": ("#a6a600", "X"),
    "newton:suboptimal": ("#009e73", "h"),
    "newton:optimal": ("#0072b2", "1"),
    "newton:1-inf": ("#d55e00", "2"),
    "newton:frobenius": ("#6a3d9a", "3"),
    "newton:determinant": ("#e69f00", "4"),
    "newton:none": ("#7f7f7f", "."),
}
#: For the methods of a user, in the order in which a report meets them. The two lengths have no common factor.
_OTHER_COLOURS = (
    *("#e31a1c", "#17becf", "#393b79", "#ff7f00", "#33a02c", "#ce6dbd", "#843c39"),
    *("#bcbd22", "#4d4d4d", "#6b6ecf", "#fb9a99", "#006d5b", "#7b4173"),
)
_OTHER_MARKERS = "osD^vP<>XHp*"
_OTHERS = ContextVar[list[str]]("others")
#: The width of a character of a legend and of its handle, and the height of a row, in inches.
_CHARACTER, _HANDLE, _ROW = 0.072, 0.65, 0.2
_LONGEST_LABEL, _MOST_COLUMNS = 60, 5


@contextmanager
def own_looks() -> Iterator[None]:
    """Within this block, each method that is not ours keeps a look that no other has."""
    token = _OTHERS.set([])
    try:
        yield
    finally:
        _OTHERS.reset(token)


def look(method: str) -> dict[str, Any]:
    if method in _LOOKS:
        colour, marker = _LOOKS[method]
        return {"color": colour, "marker": marker}
    others = _OTHERS.get([])
    if method not in others:
        others.append(method)
    place = others.index(method)
    return {"color": _OTHER_COLOURS[place % len(_OTHER_COLOURS)], "marker": _OTHER_MARKERS[place % len(_OTHER_MARKERS)]}


def published_look(method: str) -> dict[str, Any]:
    return {**look(method), "linestyle": ":", "markerfacecolor": "white", "linewidth": 1}


def legend(canvas: Any, methods: Iterable[str], extra: dict[str, dict[str, Any]] | None = None) -> None:
    """Below the panels, in as many columns as fit. The figure grows by its rows."""
    entries = {method: look(method) for method in methods} | (extra or {})
    if not entries:
        return
    handles = [Line2D([], [], **style) for style in entries.values()]
    # matplotlib would drop a label that starts with an underscore.
    labels = [f" {label[-_LONGEST_LABEL:]}" for label in entries]
    fitting = int(canvas.get_figwidth() / (max(map(len, labels)) * _CHARACTER + _HANDLE))
    columns = max(min(len(entries), fitting, _MOST_COLUMNS), 1)
    canvas.set_figheight(canvas.get_figheight() + _ROW * (math.ceil(len(entries) / columns) - 1))
    canvas.legend(handles, labels, loc="outside lower center", ncols=columns)


#: The line of a threshold or a bound.
LIMIT: dict[str, Any] = {"color": "#555555", "linestyle": "--"}
PUBLISHED_KEY = {"published": {"color": "#555555", "linestyle": ":", "marker": "o", "markerfacecolor": "white"}}


def log_scale(axis: Any, which: str = "xy", ticks: Iterable[float] | None = None) -> None:
    """Logarithmic axes with plain labels, since math text is off. `ticks` places those of the x axis."""
    for name in which:
        sharing = getattr(axis, f"get_shared_{name}_axes")().get_siblings(axis)
        if not any(0 < getattr(each.dataLim, f"minpos{name}") < np.inf for each in sharing):  # every case failed
            getattr(axis, f"set_{name}lim")(1, 10)
        getattr(axis, f"set_{name}scale")("log")
        scale = getattr(axis, f"{name}axis")
        low, high = getattr(axis, f"get_{name}lim")()
        if high / low < 300:
            subs = (1, 2, 5) if high / low > 4 else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
            scale.set_major_locator(LogLocator(subs=subs))
        scale.set_major_formatter(_one_format(scale))
        scale.set_minor_locator(NullLocator())
    if ticks is not None:
        places = sorted(ticks)
        axis.set_xticks(places[:: len(places) // 7 + 1])


def _one_format(scale: Any) -> Callable[[float, Any], str]:
    """All labels of an axis are decimals, or else all have an exponent."""

    def label(value: float, _: Any) -> str:
        low, high = sorted(scale.get_view_interval())
        are_decimals = all(1e-3 <= tick < 1e5 for tick in scale.get_majorticklocs() if low <= tick <= high)
        return f"{value:g}" if are_decimals else scientific(value).replace(".0e", "e")

    return label


def heat_map(axis: Any, values: Any, top: float) -> Any:
    """Errors in units of u on a logarithmic colour scale; missing ones stay grey."""
    axis.grid(False)
    axis.set_facecolor("#d9d9d9")
    return axis.imshow(np.clip(values, 1, top), norm=LogNorm(1, top), cmap="YlOrRd", aspect="auto")


def colour_bar(canvas: Any, image: Any, axes: Any, label: str, threshold: float) -> None:
    bar = canvas.colorbar(image, ax=axes, label=label, shrink=0.8, aspect=30)
    bar.ax.yaxis.set_major_formatter(_one_format(bar.ax.yaxis))
    bar.ax.axhline(threshold, color="black", linewidth=2)
    beside = {"xycoords": ("axes fraction", "data"), "xytext": (-3, 0), "textcoords": "offset points"}
    bar.ax.annotate("threshold", (0, threshold), rotation=90, ha="right", va="center", **beside)
