"""Our values beside a published table: cells and their bands, claims, and figures against n."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Table, number
from experiments.runner.results import Results
from experiments.verdicts.published import Published, Row

#: Bands. A value passes if it is at most this many times the published one; lower error is fine.
SHARP, SCATTERED, ROUNDING = 1.15, 1.5, 3.0
ORTHOGONALITY = {"orth_u1": "U1", "orth_u2": "U2", "orth_v1": "V1"}
SCATTER = (
    "No systematic cause is known. Each published value comes from one random matrix, which cannot be drawn "
    "again; --trials shows how far ours scatter."
)
LEGEND = "Ours, then the published value in parentheses; ! marks a value outside its band."


def span(values: Iterable[float]) -> str:
    array = np.array(list(values))
    low, high = number(array.min()), number(array.max())
    return low if low == high else f"{low} to {high}"


def at_most(text: str, values: Iterable[float], limit: float, evidence: str) -> Claim:
    """The claim that no value exceeds the limit. A failed case, NaN, refutes it. `evidence` has a {} for the worst."""
    array = np.array(list(values))
    if not len(array):
        return Claim(text, None, "No case in this run bears on it.")
    if np.isnan(array).any():
        return Claim(text, False, "A case failed.")
    return Claim(text, bool(array.max() <= limit), evidence.format(number(array.max())))


def within(text: str, values: Iterable[float], low: float, high: float) -> Claim:
    array = np.array(list(values))
    claim = at_most(text, np.maximum(low - array, array - high), 0, "")
    evidence = claim.evidence or f"Measured {span(array)}; the test is {number(low)} to {number(high)}."
    return Claim(text, claim.holds, evidence)


def explain(table: Table, known: Callable[[Column, str], str | None] = lambda column, key: None) -> list[str]:
    """A remark on the cells outside their band, by cause. `known` gets a cell's column and its row's first key."""
    places = defaultdict[str, list[str]](list)
    for row in table.rows:
        for column, cell in zip(table.columns, row, strict=True):
            if cell.passes is False:
                cause = "The case failed." if cell.text == "failed" else known(column, row[0].text) or SCATTER
                named = zip(table.columns[: table.keys], row, strict=False)
                keys = " ".join(f"{key.label} {value.text}".strip() for key, value in named)
                places[cause].append(
                    f"{keys}, {' '.join(filter(None, column[::-1]))}: {cell.text} against {cell.published}"
                )
    return [
        f"Outside the band in {len(cells)} of the cells, such as {cells[0]}. {cause}" for cause, cells in places.items()
    ]


class Quantity(NamedTuple):
    """A column of a published table."""

    metric: str
    method: str
    column: Column


@dataclass(frozen=True)
class Comparison:
    results: Results
    published: Published
    #: The metric by which the table divides the residual.
    scale: str = ""

    @cached_property
    def rows(self) -> list[Row]:
        """The published rows that were run."""
        cases = self.results.cases
        present = set(map(Row, cases.family, cases.noise > 0, cases.n))
        return [row for row in self.published.rows if row in present]

    def trials(self, metric: str, row: Row, method: str) -> NDArray[np.float64]:
        return self.results.values(metric, row.family, row.n, method, row.noisy)

    def ours(self, metric: str, row: Row, method: str) -> float:
        values = self.trials(metric, row, method)
        return float(np.median(values)) if len(values) else math.nan

    def theirs(self, metric: str, row: Row, method: str) -> float:
        if metric == "residual":
            return self.theirs("residual_ratio", row, method) * self.theirs(self.scale, row, method)
        return self.published.number(metric, row, method)

    def column(self, metric: str, method: str, where: Callable[[Row], bool] = lambda row: True) -> list[float]:
        """Our median in each row that was run with this method."""
        return [
            self.ours(metric, row, method) for row in self.rows if where(row) and len(self.trials(metric, row, method))
        ]

    def largest_published(self, metric: str, method: str, where: Callable[[Row], bool] = lambda row: True) -> float:
        return max(self.theirs(metric, row, method) for row in self.published.rows if where(row))

    def if_comparable(self, claim: Claim) -> Claim:
        return claim if self.results.comparable else Claim(claim.text, None, "Not comparable in this precision.")

    def cell(self, metric: str, row: Row, method: str, band: float) -> Cell:
        values, text = self.trials(metric, row, method), self.published.text(metric, row, method)
        if not len(values):
            return Cell("skipped", published=text)
        spread = f"[{number(values.min())}, {number(values.max())}]" if len(values) > 1 else ""
        # Without noise the ratio's denominator is mostly rounding, so the residual itself is compared.
        judged = "residual" if metric == "residual_ratio" and not row.noisy else metric
        quotient = self.ours(judged, row, method) / self.theirs(judged, row, method)
        passes = bool(quotient <= band) if self.results.comparable and text else None
        return Cell(number(float(np.median(values))), spread, text, passes)

    def table(
        self,
        title: str,
        bands: str,
        label: Callable[[Row], str],
        quantities: list[Quantity],
        band: Callable[[Quantity, Row], float],
    ) -> Table:
        rows = [
            [
                Cell(label(row)),
                Cell(str(row.n)),
                *(self.cell(q.metric, row, q.method, band(q, row)) for q in quantities),
            ]
            for row in self.rows
        ]
        return Table(
            title, self.caption(bands), [Column("Test"), Column("n"), *(q.column for q in quantities)], rows, 2
        )

    def caption(self, bands: str) -> str:
        trials = self.results.run["trials"]
        medians = f" Medians of {trials} trials, with the range in brackets." if trials > 1 else ""
        if self.results.comparable:
            return f"{LEGEND} {bands}{medians}"
        precision = self.results.rows.precision.iloc[0]
        return f"Ours in {precision}. The published float64 values, in parentheses, are not comparable.{medians}"

    def figure(
        self, name: str, caption: str, panels: dict[str, str], methods: Sequence[str], label: Callable[[Row], str]
    ) -> Figure:
        """A row of panels for each metric in `panels`, which gives its axis label, and a column for each test."""
        tests = {label(row): [r for r in self.rows if r[:2] == row[:2]] for row in self.rows}

        def draw(canvas: Any) -> None:
            grid = canvas.subplots(len(panels), len(tests), squeeze=False, sharex=True)
            for axes, (metric, unit) in zip(grid, panels.items(), strict=True):
                for axis, rows in zip(axes, tests.values(), strict=True):
                    sizes = [row.n for row in rows]
                    for method in methods:
                        shown = "residual_ratio" if metric == "residual" and rows[0].noisy else metric
                        axis.plot(sizes, [self.ours(shown, row, method) for row in rows], **plots.look(method))
                        if self.results.comparable:
                            axis.plot(
                                sizes, [self.theirs(shown, r, method) for r in rows], **plots.published_look(method)
                            )
                    plots.log_scale(axis, ticks=sizes[::3])
                    if metric == "residual":
                        axis.set_ylabel(unit if rows[0].noisy else "residual (2-norm)")
                if metric != "residual":
                    axes[0].set_ylabel(unit)
            for top, bottom, test in zip(grid[0], grid[-1], tests, strict=True):
                top.set_title(f"Test {test}")
                bottom.set_xlabel("n (columns)")
            plots.legend(canvas, methods, plots.PUBLISHED_KEY if self.results.comparable else None)

        return Figure(name, caption, draw, (10, 1 + 1.9 * len(panels)))


def orthogonality_panels() -> dict[str, str]:
    return {metric: f"orthogonality of {name} (u)" for metric, name in ORTHOGONALITY.items()}
