"""Table 2.1: the number of iterations that guarantee an accuracy."""

from typing import Any

from experiments.papers.byers_xu import PAPER, measure
from experiments.papers.byers_xu.measure import DIGITS
from experiments.papers.byers_xu.published import SUB, TABLE21, kappa
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts import bands
from experiments.verdicts.claims import at_most, stated_in
from experiments.verdicts.comparison import Comparison
from experiments.verdicts.published import Row


def _cases(settings: Settings) -> list[Case]:
    # The table is stated for exact arithmetic, and float64 cannot resolve its last rows.
    return [Case(measure.interval, row.family, 1, SUB, "mp:256", problem="polar") for row in TABLE21.rows]


def _report(results: Results) -> Report:
    c = Comparison(results, TABLE21)

    def cell(digits: int, row: Row) -> Cell:
        ours, theirs = (f(f"steps_to_1e-{digits}", row, SUB) for f in (c.ours, c.theirs))
        return Cell.judged(f"{ours:g}", "", f"{theirs:g}", bands.EXACT.relation(ours / theirs))

    rows = [[Cell(f"1e-{digits}"), *(cell(digits, row) for row in c.rows)] for digits in DIGITS]
    equal = [bool(cell.passes) for row in rows for cell in row[1:]]
    claims = [
        Claim(
            "With the scaling (1.6), the hardest matrices take the tabled numbers of iterations.",
            all(equal),
            f"{sum(equal)} of {len(equal)} entries are equal.",
            source=stated_in("Table 2.1"),
        ),
        at_most(
            "Nine iterations reach 1e-16 for b/a up to 1e27.",
            c.column("steps_to_1e-16", SUB),
            9,
            "At most {} are needed.",
            stated_in("section 2"),
        ),
    ]

    def draw(canvas: Any) -> None:
        axis = canvas.subplots()
        for digits, shade in zip(DIGITS[::3], (0.4, 0.7, 1), strict=True):
            ratios, steps = [float(kappa(row)) for row in c.rows], c.column(f"steps_to_1e-{digits}", SUB)
            axis.plot(ratios, steps, alpha=shade, **plots.look(SUB))
            axis.annotate(
                f"delta = 1e-{digits}", (ratios[-1], steps[-1]), (0, 6), textcoords="offset points", ha="right"
            )
        plots.log_scale(axis, "x")
        axis.margins(y=0.1)
        axis.set(xlabel="b/a (a bound on the condition number)", ylabel="iterations")

    columns = [Column("delta"), *(Column(kappa(row), "b/a") for row in c.rows)]
    return Report(
        f"{PAPER}, Table 2.1",
        "The number of sub-optimally scaled Newton iterations that guarantee an error below delta when the singular "
        "values lie in [a, b]. The paper means exact arithmetic, so our Newton iteration always runs at 256 bits here. "
        "Its matrices have singular values a, sqrt(ab) and b, for which the bound (2.7) is an equality.",
        claims,
        [Table("Table 2.1: iterations", c.caption("The counts must be equal."), columns, rows)],
        [Figure("iterations", "Iterations against the condition number.", draw, (7, 4))],
    )


EXPERIMENT = Experiment(
    "byers-xu-table2.1", "Byers and Xu, Table 2.1: guaranteed iteration counts", _cases, _report, TABLE21, None
)
