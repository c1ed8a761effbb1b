"""The look of every figure. A method has one colour and one marker throughout."""

import zlib
from collections.abc import Iterable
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
_OTHER_COLOURS = "#e31a1c", "#17becf", "#393b79", "#ff7f00", "#843c39", "#637939", "#ce6dbd"


def look(method: str) -> dict[str, Any]:
    code = zlib.crc32(method.encode())
    colour, marker = _LOOKS.get(method, (_OTHER_COLOURS[code % 7], "P8H"[code % 3]))
    return {"color": colour, "marker": marker}


def published_look(method: str) -> dict[str, Any]:
    return {**look(method), "linestyle": ":", "markerfacecolor": "white", "linewidth": 1}


def legend(canvas: Any, methods: Iterable[str], extra: dict[str, dict[str, Any]] | None = None) -> None:
    entries = {**{method[-40:]: look(method) for method in methods}, **(extra or {})}
    handles = [Line2D([], [], **style) for style in entries.values()]
    labels = [f" {label}" for label in entries]  # matplotlib would drop one that starts with an underscore
    canvas.legend(handles, labels, loc="outside lower center", ncols=min(len(entries), 5) or 1)


#: The line of a threshold or a bound.
LIMIT: dict[str, Any] = {"color": "#555555", "linestyle": "--"}
PUBLISHED_KEY = {"published": {"color": "#555555", "linestyle": ":", "marker": "o", "markerfacecolor": "white"}}


def log_scale(axis: Any, which: str = "xy", ticks: Iterable[float] | None = None) -> None:
    """Logarithmic axes with plain labels, since math text is off. `ticks` places those of the x axis."""
    for name in which:
        if not 0 < getattr(axis.dataLim, f"minpos{name}") < np.inf:  # every case failed
            getattr(axis, f"set_{name}lim")(1, 10)
        getattr(axis, f"set_{name}scale")("log")
        scale = getattr(axis, f"{name}axis")
        low, high = getattr(axis, f"get_{name}lim")()
        if high / low < 300:
            subs = (1, 2, 5) if high / low > 4 else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
            scale.set_major_locator(LogLocator(subs=subs))
        scale.set_major_formatter(lambda value, _: plain(value))
        scale.set_minor_locator(NullLocator())
    if ticks is not None:
        places = sorted(ticks)
        axis.set_xticks(places[:: len(places) // 7 + 1])


def plain(value: float) -> str:
    return f"{value:g}" if 1e-3 <= value < 1e5 else scientific(value).replace(".0e", "e")


def heat_map(axis: Any, values: Any, top: float) -> Any:
    """Errors in units of u on a logarithmic colour scale; missing ones stay grey."""
    axis.grid(False)
    axis.set_facecolor("#d9d9d9")
    return axis.imshow(np.clip(values, 1, top), norm=LogNorm(1, top), cmap="YlOrRd", aspect="auto")


def colour_bar(canvas: Any, image: Any, axes: Any, label: str) -> None:
    canvas.colorbar(image, ax=axes, label=label, format=lambda value, _: plain(value), shrink=0.8, aspect=30)
