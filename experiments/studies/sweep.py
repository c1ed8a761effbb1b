"""The report on a user's grid."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.pipeline.experiment import Experiment
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.render.record import where
from experiments.runner.results import Results
from experiments.studies.errors import by_case
from testbed.measure.stability import CANNOT_SEPARATE

KIND = "run"
MOST_ROWS, MOST_PANELS = 480, 16
SETTING = ["family", "noise", "precision", "field"]


def _setting(key: tuple[Any, ...], cases: pd.DataFrame) -> str:
    """A family, with whatever else varies in this run."""
    family, noise, precision, field = key
    varying = [text for text, column in ((precision, "precision"), (field, "field")) if cases[column].nunique() > 1]
    return ", ".join([family, *([f"noise {noise:g}"] if noise else []), *varying])


def _claim(method: str, cases: pd.DataFrame) -> Claim:
    good = cases[cases.status == "ok"]
    failed, unstable = len(cases) - len(good), int(good.unstable.sum())
    evidence = f"Of {len(cases)} cases, {unstable} are above the threshold and {failed} failed."
    if len(good):
        worst = good.loc[good.excess.idxmax()]
        error, limit = number(worst.worst_error), number(worst.threshold)
        evidence += f" The worst has an error of {error} u against {limit} u: {where(worst)}."
    text = f"{method}, on this grid."
    if failed or unstable:
        return Claim(text, False, evidence, "" if unstable else "FAILED")
    if not good.stable.all():
        undecided = good[~good.stable]
        places = ", ".join(
            f"{name} from n = {same.n.min()}" for name, same in undecided.groupby("precision", sort=False)
        )
        return Claim(text, None, f"{evidence} In {len(undecided)} cases ({places}) {CANNOT_SEPARATE}.")
    return Claim(text, True, evidence)


def _in_units(cases: pd.DataFrame) -> pd.DataFrame:
    u = cases.u
    orthogonality = cases[["orth_u1", "orth_u2", "orth_v1"]].max(axis=1)
    return cases.assign(
        distance=cases.distance / u,
        residual=cases.residual / u,
        angle_error=cases.angle_error / u,
        orthogonality=orthogonality,
    )


def _cell(values: pd.Series, passes: bool | None = None) -> Cell:
    values = values.dropna()
    if not len(values):
        return Cell("-")
    spread = f"[{number(values.min())}, {number(values.max())}]" if len(values) > 1 else ""
    return Cell(number(values.median()), spread, "", passes)


def _table(cases: pd.DataFrame) -> Table:
    groups = cases.groupby([*SETTING, "n", "method"], sort=False)
    labels = {key: _setting(key, cases) for key in cases[SETTING].drop_duplicates().itertuples(index=False, name=None)}
    rows: list[list[Cell]] = []
    for (*key, n, method), same in groups:
        if len(rows) == MOST_ROWS:
            break
        errors = [
            _cell(same[metric], not (same[metric] > same.threshold).any()) for metric in ("residual", "orthogonality")
        ]
        statuses = ", ".join(same.status.unique())
        keys = [Cell(labels[tuple(key)]), Cell(str(n)), Cell(method)]
        rows.append(
            [*keys, _cell(same.distance), *errors, _cell(same.angle_error), Cell(statuses, passes=statuses == "ok")]
        )
    caption = "In units of u: median and [range] over trials. ! marks an error above the threshold, or a failure."
    if len(groups) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(groups)} rows; results.csv has all."
    names = "Family", "n", "Method", "d(A)", "residual", "orth.", "angles", "status"
    return Table("Errors", caption, [Column(name) for name in names], rows, 3)


def _figure(cases: pd.DataFrame, metric: str, what: str) -> Figure:
    panels = list(cases.groupby(SETTING, sort=False))
    shown = panels[:MOST_PANELS]
    across = min(len(shown), 4) or 1
    down = -(-len(shown) // across) or 1

    def draw(canvas: Any) -> None:
        axes = canvas.subplots(down, across, squeeze=False)
        for axis, (key, panel) in zip(axes.flat, shown, strict=False):
            for method, same in panel.groupby("method", sort=False):
                worst = same.groupby("n")[metric].max()
                axis.plot(worst.index, np.maximum(worst, 0.1), **plots.look(method))
            if metric == "worst_error":
                limit = panel.groupby("n").threshold.max()
                axis.plot(limit.index, limit, color="#555555", linestyle="--", marker="_")
            plots.log_scale(axis, ticks=panel.n.unique())
            axis.set(title=_setting(key, cases).replace(", ", "\n", 1), xlabel="n (columns)")
        for axis in axes[:, 0]:
            axis.set_ylabel(f"{what} (u)")
        for axis in axes.flat[len(shown) :]:
            axis.remove()
        extra = {"threshold": {"color": "#555555", "linestyle": "--"}} if metric == "worst_error" else None
        plots.legend(canvas, cases.method.unique(), extra)

    caption = f"The largest {what} against n; values below 0.1 u are drawn there."
    caption += f" The first {len(shown)} of {len(panels)} settings are shown." * (len(panels) > len(shown))
    return Figure(metric.replace("_", "-"), caption, draw, (max(2.6 * across, 8), 2.6 * down + 1))


def _report(results: Results) -> Report:
    cases = _in_units(by_case(results))
    seconds = results.run["method_seconds"]
    summary = [
        [Cell(method), Cell(str(len(same)))]
        + [_cell(same[metric].agg(["max"])) for metric in ("residual", "orthogonality", "angle_error")]
        + [Cell(number(seconds.get(method, 0)))]
        for method, same in cases.groupby("method", sort=False)
    ]
    columns = [Column(name) for name in ("Method", "cases", "residual", "orthogonality", "angles", "seconds")]
    return Report(
        f"Sweep: {results.run['name']}",
        "Errors are accurate 2-norms. A case is backward stable if its residual and the loss of orthogonality of each "
        "factor are at most the threshold, 100 (n + 4) u + 10 d(A) and below 0.5. The error of the angles is against "
        "the reference solution.",
        [_claim(method, same) for method, same in cases.groupby("method", sort=False)],
        [
            Table("Summary", "The largest errors in units of u, and the total time in the method.", columns, summary),
            _table(cases),
        ],
        [_figure(cases, "worst_error", "backward error"), _figure(cases, "angle_error", "error of the angles")],
        verdicts=("stable", "NOT stable"),
    )


def sweep(name: str) -> Experiment:
    return Experiment(name, "a grid of your own", lambda settings: [], _report, kind=KIND)
