"""Our stored values beside a published table."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.render.document import Cell, Claim, Column, Table, number
from experiments.runner.results import Results
from experiments.verdicts.agreement import Agreement, Disagreement, Pair
from experiments.verdicts.bands import Band
from experiments.verdicts.claims import not_judged, read_from
from experiments.verdicts.published import Published, Row

FACTORS = {"orth_u1": "U1", "orth_u2": "U2", "orth_v1": "V1"}
LEGEND = "Ours, then the published value in parentheses. ! marks one that is lower or higher by more than its band."
AVERAGED = "The verdicts go by the geometric mean of each column over the rows of a test."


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

    def methods_run(self, methods: Mapping[str, str]) -> dict[str, str]:
        """Those of the methods, with their headings, of which this run has cases."""
        cases = self.results.cases
        present = set(cases.method[cases.status != "skipped"])
        return {method: heading for method, heading in methods.items() if method in present}

    def left_out(self, methods: Mapping[str, str]) -> list[str]:
        """One remark on the columns that are missing, if any are."""
        missing = [f"{methods[method]} ({method})" for method in methods if method not in self.methods_run(methods)]
        if not missing:
            return []
        precision = self.results.rows.precision.iloc[0]
        reason = "this run has no such cases" if self.results.comparable else f"LAPACK has no {precision}"
        return [f"Left out, since {reason}: {', '.join(missing)}."]

    def if_comparable(self, claims: Iterable[Claim]) -> list[Claim]:
        if self.results.comparable:
            return list(claims)
        return [not_judged(claim, "Not comparable in this precision.") for claim in claims]

    def pair(self, metric: str, row: Row, method: str, series: str, place: str, band: Band) -> Pair:
        values, text = self.trials(metric, row, method), self.published.text(metric, row, method)
        # Without noise the ratio's denominator is mostly rounding, so the residual itself is compared.
        judged = "residual" if metric == "residual_ratio" and not row.noisy else metric
        quotient = self.ours(judged, row, method) / self.theirs(judged, row, method)
        if not len(values):
            cell = Cell("skipped", published=text)
        else:
            spread = f"[{number(values.min())}, {number(values.max())}]" if len(values) > 1 else ""
            relation = band.relation(quotient) if self.results.comparable and text else ""
            cell = Cell.judged(number(float(np.median(values))), spread, text, relation)
        return Pair(metric, method, row, series, place, quotient, band, cell)

    def table(
        self,
        title: str,
        bands: str,
        label: Callable[[Row], str],
        quantities: list[Quantity],
        band: Callable[[Quantity, Row], Band],
        known: list[Disagreement],
    ) -> tuple[Table, Agreement]:
        """A table with a row for each test and size. A series is one column of one test."""

        def pair(q: Quantity, row: Row) -> Pair:
            heading = f"{q.column.group} of {q.column.label}" if q.column.group else q.column.label
            return self.pair(q.metric, row, q.method, f"{heading} in test {label(row)}", f"n = {row.n}", band(q, row))

        pairs = {row: [pair(quantity, row) for quantity in quantities] for row in self.rows}
        agreement = Agreement.of(pairs.values(), known, read_from(title.partition(":")[0]))
        columns = [Column("Test"), Column("n"), *(quantity.column for quantity in quantities)]
        rows = [[Cell(label(row)), Cell(str(row.n)), *(p.cell for p in pairs[row])] for row in self.rows]
        return Table(title, self.caption(f"{bands} {AVERAGED}"), columns, rows, 2, agreement.notes()), agreement

    def caption(self, bands: str) -> str:
        trials = self.results.run["trials"]
        medians = f" Medians of {trials} trials, with the range in brackets." if trials > 1 else ""
        if self.results.comparable:
            return f"{LEGEND} {bands}{medians}"
        precision = self.results.rows.precision.iloc[0]
        return f"Ours in {precision}. The published float64 values, in parentheses, are not comparable.{medians}"
