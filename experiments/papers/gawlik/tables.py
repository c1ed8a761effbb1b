"""Gawlik, Nakatsukasa and Sutton (2018): Tables 1 and 2, and the example of section 3."""

import math
from functools import partial
from typing import Any

import numpy as np

from experiments.papers.cases import table_cases
from experiments.papers.gawlik import PAPER, measure
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts import comparison
from experiments.verdicts.comparison import (
    ORTHOGONALITY,
    ROUNDING,
    SCATTERED,
    SHARP,
    Comparison,
    Quantity,
    at_most,
    within,
)
from experiments.verdicts.published import Published, Row

TABLE1, TABLE2, NAIVE = (
    Published(__package__, "table1"),
    Published(__package__, "table2"),
    Published(__package__, "naive-example"),
)
TESTS = {"haar": "1", "clustered": "2", "deficient-haar": "3", "deficient-clustered": "4"}
ZOLO, LAPACK = "zolo-csd", "lapack"
BANDS = (
    "With noise, d(A) and the residual ratio may be up to 15% above the published value (50% for Zolo-csd on "
    "clustered angles, where the published ratios scatter that much). Rounding-level values may be up to 3 times "
    "it. Without noise the ratio is judged by the residual itself, since d(A) is then mostly rounding."
)


def _label(row: Row) -> str:
    return TESTS[row.family] + "'" * row.noisy


def _band(quantity: Quantity, row: Row) -> float:
    if not row.noisy or quantity.metric in ORTHOGONALITY:
        return ROUNDING
    scatters = "clustered" in row.family and quantity[:2] == ("residual_ratio", ZOLO)
    return SCATTERED if scatters else SHARP


def _known_cause(column: Column, test: str) -> str | None:
    if column.label == "Z" and column.group.startswith("orth. U") and test in ("2", "3", "4"):
        return (
            "In tests 3 and 4 and some rows of test 2, which are the ones with singular blocks, the published U1 and "
            "U2 are as orthogonal as V1; elsewhere they are two to three times less so. V1 owes its level to a closing "
            "Newton-Schulz step. The printed Algorithms 5.1 and 5.2 have none for U1 and U2, and neither do ours, so "
            "we infer that the authors' program did."
        )
    return None


def _sharp_ratio(c: Comparison, test: str, method: str, name: str, ratio: float) -> Claim:
    values = c.column("residual_ratio", method, lambda row: _label(row) == test)
    return c.if_comparable(
        within(f"On test {test} the residual of {name} is near {ratio} d(A).", values, ratio * 0.85, ratio * SHARP)
    )


def _common_claims(c: Comparison) -> list[Claim]:
    u = c.results.unit_roundoff
    bounds = [
        c.ours("residual", row, ZOLO) / ((39 + 84 / math.pi * math.log(row.n)) * max(c.ours("distance", row, ZOLO), u))
        for row in c.rows
    ]
    quotients = [x / c.largest_published(metric, ZOLO) for metric in ORTHOGONALITY for x in c.column(metric, ZOLO)]
    return [
        at_most(
            "Zolo-csd is backward stable: its residual is below the estimate (4.11), even with eta as small as "
            "max(d(A), u).",
            bounds,
            1,
            "The residual is at most {} of that bound.",
        ),
        c.if_comparable(
            at_most(
                "The factors of Zolo-csd are as orthogonal as published: within twice the largest value of each "
                "column.",
                quotients,
                2,
                "At most {} times the largest published value.",
            )
        ),
    ]


def _beats_lapack(c: Comparison, what: str, metrics: list[str]) -> Claim:
    text = f"In most tests the {what} of Zolo-csd is closer to zero than LAPACK's."
    pairs = [pair for m in metrics for pair in zip(c.column(m, ZOLO), c.column(m, LAPACK), strict=False)]
    if not pairs:
        return Claim(text, None, "LAPACK does not have this precision.")
    wins = sum(ours < theirs for ours, theirs in pairs)
    return Claim(text, wins > len(pairs) / 2, f"Closer in {wins} of {len(pairs)} cells.")


def _report(c: Comparison, title: str, introduction: str, methods: dict[str, str], claims: list[Claim]) -> Report:
    groups = {
        "residual_ratio": "residual/d(A)",
        **{metric: f"orth. {name}/u" for metric, name in ORTHOGONALITY.items()},
    }
    quantities = [Quantity("distance", ZOLO, Column("d(A)"))]
    quantities += [
        Quantity(m, method, Column(letter, group)) for m, group in groups.items() for method, letter in methods.items()
    ]
    panels = {"residual": "residual (units of d(A))", **comparison.orthogonality_panels()}
    table = c.table(title, BANDS, _label, quantities, _band)
    return Report(
        f"{PAPER}, {title}",
        f"{introduction} The matrices are complex, 2n x n; a prime marks added noise. Errors are 2-norms, measured in "
        "working precision as in the paper, and u is the unit roundoff.",
        claims + _common_claims(c),
        [table],
        [c.figure("errors", "Residual and orthogonality against n.", panels, list(methods), _label)],
        comparison.explain(table, _known_cause),
    )


def _table1(results: Results) -> Report:
    c = Comparison(results, TABLE1, "distance")
    claims = [
        _beats_lapack(c, "residual", ["residual"]),
        _beats_lapack(c, "loss of orthogonality", list(ORTHOGONALITY)),
        _sharp_ratio(c, "1'", ZOLO, "Zolo-csd", 1.13),
        _sharp_ratio(c, "1'", LAPACK, "LAPACK", 1.65),
    ]
    introduction = "Zolo-csd (Z) and LAPACK (L) on Haar matrices (test 1) and on clustered angles (test 2)."
    return _report(c, "Table 1", introduction, {ZOLO: "Z", LAPACK: "L"}, claims)


def _table2(results: Results) -> Report:
    c = Comparison(results, TABLE2, "distance")
    introduction = "Zolo-csd (Z) on partial isometries of rank nint(3n/4): Haar (test 3) and clustered (test 4)."
    return _report(c, "Table 2", introduction, {ZOLO: "Z"}, [_sharp_ratio(c, "3'", ZOLO, "Zolo-csd", 2.45)])


#: Each way to choose V1, and the place of a cluster that defeats it.
CHOICES = {
    "eig-h1": ("H1", "0"),
    "eig-h2": ("H2", "pi/2"),
    "eig-sum": ("H1 + H2", "pi/4"),
    "svd-csd": ("H2 - H1", None),
}
CENTERS = "0", "pi/4", "pi/2"


def _naive_cases(settings: Settings) -> list[Case]:
    return [
        Case(measure.naive, f"naive:{center}", 3, method, settings.precision or "float64")
        for center in CENTERS
        for method in CHOICES
    ]


def _naive(results: Results) -> Report:
    c, u = Comparison(results, NAIVE), results.unit_roundoff

    def off_diagonal(center: str, method: str) -> float:
        return float(
            np.max([c.ours(metric, Row(f"naive:{center}", False, 3), method) for metric in ("off_h1", "off_h2")])
        )

    def cell(metric: str, center: str, method: str) -> Cell:
        # The stable value is a single rounding error, so any value at that level agrees with it.
        row = Row(f"naive:{center}", False, 3)
        return c.cell(metric, row, method, max(ROUNDING, 4 * u / c.theirs(metric, row, method)))

    claims = [
        within(
            f"The eigenvectors of {name} fail on a cluster at {center}: an off-diagonal entry is near sqrt(u).",
            [off_diagonal(center, method)],
            u**0.5 / 100,
            u**0.5 * 100,
        )
        for method, (name, center) in CHOICES.items()
        if center
    ]
    stable = [off_diagonal(center, "svd-csd") / u for center in CENTERS]
    claims.append(
        at_most(
            "The eigenvectors of H2 - H1 diagonalize both, wherever the cluster is.",
            stable,
            10,
            "At most {} u; the test is 10 u.",
        )
    )
    metrics = {
        "off_h1": Column("V1' H1 V1", "largest off-diagonal"),
        "off_h2": Column("V1' H2 V1", "largest off-diagonal"),
    }
    metrics["residual"] = Column("residual", "whole method")
    rows = [
        [Cell(center), Cell(name), *(cell(metric, center, method) for metric in metrics)]
        for center in CENTERS
        for method, (name, _) in CHOICES.items()
    ]

    def draw(canvas: Any) -> None:
        axis = canvas.subplots()
        for shift, method in enumerate(CHOICES):
            values = [max(off_diagonal(center, method) / u, 0.01) for center in CENTERS]
            axis.plot(np.arange(3) + (shift - 1.5) / 10, values, linestyle="", markersize=8, **plots.look(method))
        plots.log_scale(axis, "y")
        axis.set_xticks(range(3), CENTERS)
        axis.set(xlabel="place of the cluster (radians)", ylabel="largest off-diagonal entry (u)")
        plots.legend(canvas, CHOICES)

    caption = c.caption("The band is 3 times the published value, or 4 u if that is more.")
    return Report(
        f"{PAPER}, Example of section 3",
        "Three angles 1e-8 apart (the same power of u in other precisions). V1 is taken from one combination of the "
        "Hermitian polar factors H1 and H2, and should diagonalize both. The paper shows the cluster at 0.",
        claims,
        [Table("The choice of V1", caption, [Column("Cluster at"), Column("V1 from"), *metrics.values()], rows, 2)],
        [Figure("errors", "What each choice of V1 leaves off the diagonal.", draw, (7, 4))],
    )


EXPERIMENTS = [
    Experiment(
        "table1",
        "Gawlik et al., Table 1: Zolo-csd and LAPACK at full rank",
        partial(table_cases, measure.table, TABLE1, (ZOLO, LAPACK), True),
        _table1,
        TABLE1,
    ),
    Experiment(
        "table2",
        "Gawlik et al., Table 2: Zolo-csd on rank-deficient matrices",
        partial(table_cases, measure.table, TABLE2, (ZOLO, "zolo-csd-polished"), True),
        _table2,
        TABLE2,
    ),
    Experiment("naive-example", "Gawlik et al., section 3: why V1 must come from H2 - H1", _naive_cases, _naive, NAIVE),
]
