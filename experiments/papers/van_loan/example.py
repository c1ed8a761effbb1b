"""Van Loan (1984): example (2.7), judged by criteria (2.2) to (2.6)."""

import math
from typing import Any

from experiments.papers.van_loan import PAPER, measure
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.comparison import at_most, within
from experiments.verdicts.published import Published
from testbed import get_precision

PUBLISHED = Published(__package__, "published")
TWELVE_DIGITS = "mp:40"
METHODS = {"van-loan-2.1": "Algorithm 2.1", "van-loan-2.2": "Algorithm 2.2", "van-loan": "stable algorithm"}
CRITERIA = {
    "orth_u1": "(2.2) U1",
    "orth_u2": "(2.3) U2",
    "orth_v1": "(2.4) V",
    "residual_c": "(2.5) C",
    "residual_s": "(2.6) S",
}
#: The one criterion that the paper finds each flawed algorithm to miss.
MISSED = {"van-loan-2.1": "orth_u1", "van-loan-2.2": "residual_c"}
#: The paper's "approximately epsilon" is taken to mean at most this many times epsilon.
ABOUT = 100


def _cases(settings: Settings) -> list[Case]:
    precisions = [settings.precision] if settings.precision else [TWELVE_DIGITS, "float64"]
    return [
        Case(measure.example, "example-2.7", 4, method, precision) for precision in precisions for method in METHODS
    ]


def _report(results: Results) -> Report:
    precisions = list(results.rows.precision.unique())
    # With fewer digits, cosines of 1e-5 are below sqrt(epsilon) and the example shows something else.
    judged = all(get_precision(precision).bits >= get_precision(TWELVE_DIGITS).bits for precision in precisions)

    def value(metric: str, method: str, precision: str) -> float:
        return float(results.select(metric, method=method, precision=precision).value.iloc[0])

    def scaled(metric: str, method: str, power: float = 1) -> list[float]:
        return [value(metric, method, p) / value("epsilon", method, p) ** power for p in precisions]

    def cell(metric: str, method: str, precision: str) -> Cell:
        error, missed = value(metric, method, precision), MISSED.get(method) == metric
        met = error <= ABOUT * value("epsilon", method, precision)
        return Cell(
            number(error) + ("" if met else " fails"),
            "",
            "fails" if missed else "ok",
            met != missed and not math.isnan(error) if judged else None,
        )

    lost = scaled("orth_u1", "van-loan-2.1")
    others = [
        x
        for method, missed in MISSED.items()
        for metric in CRITERIA
        if metric != missed
        for x in scaled(metric, method)
    ]
    evidence = f"At most {{}} epsilon; the test is {ABOUT}."
    claims = [
        Claim(
            "Algorithm 2.1 loses the orthogonality of U1.",
            all(x > ABOUT for x in lost),
            f"At least {number(min(lost))} epsilon.",
        ),
        within(
            "Algorithm 2.2 leaves a residual near the square root of epsilon (ratio to it).",
            scaled("residual_c", "van-loan-2.2", 0.5),
            0.01,
            10,
        ),
        at_most("Each of the two meets the other four criteria.", others, ABOUT, evidence),
        at_most(
            "The stable algorithm meets all five.",
            [x for m in CRITERIA for x in scaled(m, "van-loan")],
            ABOUT,
            evidence,
        ),
    ]
    if not judged:
        claims[:3] = [Claim(claim.text, None, "Not comparable below 12 digits.") for claim in claims[:3]]
    pairs = [(precision, method) for precision in precisions for method in METHODS]
    keys = [Column("Precision"), Column("Method")]
    criteria = Table(
        "Criteria (2.2) to (2.6)",
        "Our error, then the paper's finding in parentheses; ! marks a disagreement. A criterion is met within "
        f"{ABOUT} "
        "epsilon, where epsilon is the larger of 2 u and the input's own loss of orthogonality, (2.1). The paper gives "
        "one figure: 1e-7 for (2.5) under Algorithm 2.2.",
        [*keys, Column("epsilon"), *map(Column, CRITERIA.values())],
        [
            [Cell(p), Cell(METHODS[m]), Cell(number(value("epsilon", m, p))), *(cell(c, m, p) for c in CRITERIA)]
            for p, m in pairs
        ],
        2,
    )
    cosines = Table(
        "Cosines",
        "The example was built from 0.9, 0.8, 2e-5 and 1e-5.",
        [*keys, *(Column(f"c{i}") for i in range(1, 5))],
        [
            [Cell(p), Cell(METHODS[m]), *(Cell(f"{value(f'cosine_{i}', m, p):.12f}") for i in range(1, 5))]
            for p, m in pairs
        ],
        2,
    )

    def draw(canvas: Any) -> None:
        for axis, precision in zip(canvas.subplots(1, len(precisions), squeeze=False)[0], precisions, strict=True):
            for shift, method in enumerate(METHODS):
                errors = [value(metric, method, precision) for metric in CRITERIA]
                axis.plot(
                    [i + (shift - 1) / 6 for i in range(5)], errors, linestyle="", markersize=7, **plots.look(method)
                )
            axis.axhline(ABOUT * value("epsilon", "van-loan", precision), color="#555555", linestyle="--")
            plots.log_scale(axis, "y")
            axis.set_xticks(range(5), CRITERIA.values())
            axis.set(title=precision, xlabel="criterion", ylabel="error (2-norm)")
        plots.legend(canvas, METHODS, {f"{ABOUT} epsilon": {"color": "#555555", "linestyle": "--"}})

    return Report(
        f"{PAPER}, Example (2.7)",
        f"Three algorithms on an 8 x 4 matrix with two cosines near 1e-5. {TWELVE_DIGITS} is the paper's 12 digits. "
        "The "
        "matrix is printed to 12 digits, so float64 cannot do better than those allow. Errors are measured accurately.",
        claims,
        [criteria, cosines],
        [Figure("criteria", "Each criterion under each algorithm.", draw, (9, 3.8))],
    )


EXPERIMENTS = [
    Experiment(
        "van-loan-example",
        "Van Loan, example (2.7): two flawed algorithms and a stable one",
        _cases,
        _report,
        PUBLISHED,
        TWELVE_DIGITS,
    )
]
