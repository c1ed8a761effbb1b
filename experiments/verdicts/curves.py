"""Our values and the published ones, drawn against n."""

from collections.abc import Callable, Sequence
from typing import Any

from experiments.render import plots
from experiments.render.document import Figure
from experiments.verdicts.comparison import FACTORS, Comparison
from experiments.verdicts.published import Row

ORTHOGONALITY_PANELS = {metric: f"orthogonality of {name} (u)" for metric, name in FACTORS.items()}


def against_n(
    c: Comparison, caption: str, panels: dict[str, str], methods: Sequence[str], label: Callable[[Row], str]
) -> Figure:
    """A row of panels for each metric in `panels`, which gives its axis label, and a column for each test."""
    tests = {label(row): [r for r in c.rows if r[:2] == row[:2]] for row in c.rows}

    def plot(axis: Any, metric: str, rows: list[Row]) -> None:
        sizes = [row.n for row in rows]
        for method in methods:
            axis.plot(sizes, [c.ours(metric, row, method) for row in rows], **plots.look(method))
            if c.results.comparable and method not in c.published.beside:
                axis.plot(sizes, [c.theirs(metric, row, method) for row in rows], **plots.published_look(method))

    def draw(canvas: Any) -> None:
        grid = canvas.subplots(len(panels), len(tests), squeeze=False, sharex=True)
        for axes, (metric, unit) in zip(grid, panels.items(), strict=True):
            first_showing: dict[str, Any] = {}  # Panels of the same quantity share their scale.
            for axis, rows in zip(axes, tests.values(), strict=True):
                shown = "residual_ratio" if metric == "residual" and rows[0].noisy else metric
                if first_showing.setdefault(shown, axis) is not axis:
                    axis.sharey(first_showing[shown])
                plot(axis, shown, rows)
                if metric == "residual":
                    axis.set_ylabel(unit if rows[0].noisy else "residual (2-norm)")
            for axis in first_showing.values():
                plots.log_scale(axis, ticks=sorted({row.n for row in c.rows})[::3])
            if metric != "residual":
                axes[0].set_ylabel(unit)
        for top, bottom, test in zip(grid[0], grid[-1], tests, strict=True):
            top.set_title(f"Test {test}")
            bottom.set_xlabel("n (columns)")
        plots.legend(canvas, methods, plots.PUBLISHED_KEY if c.results.comparable else None)

    return Figure("errors", caption, draw, (10, 1 + 1.9 * len(panels)))
