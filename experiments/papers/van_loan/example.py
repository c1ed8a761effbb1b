"""Example (2.7), judged by criteria (2.2) to (2.6)."""

import math
from dataclasses import dataclass
from typing import Any

from experiments.papers.van_loan import PAPER, measure
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import AGREES, HIGHER, LOWER, Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.agreement import geometric_mean
from experiments.verdicts.claims import OUR_CHECK, at_most, not_judged, stated_in, within
from experiments.verdicts.published import Published

PUBLISHED = Published(__package__, "published")
TWELVE_DIGITS = "mp:40"
NORMALIZED, TRIANGULAR, STABLE, JACOBI = "van-loan-2.1", "van-loan-2.2", "van-loan", "van-loan-jacobi"
METHODS = {NORMALIZED: "Algorithm 2.1", TRIANGULAR: "Algorithm 2.2", STABLE: "stable algorithm", JACOBI: "section 5"}
CRITERIA = {
    "orth_u1": "(2.2) U1",
    "orth_u2": "(2.3) U2",
    "orth_v1": "(2.4) V",
    "residual_c": "(2.5) C",
    "residual_s": "(2.6) S",
}
#: The one criterion that the paper finds each flawed algorithm to miss.
MISSED = {NORMALIZED: "orth_u1", TRIANGULAR: "residual_c"}
#: The paper's "approximately epsilon" is taken to mean at most this many times epsilon.
ABOUT = 20
#: The paper gives its one figure as a power of ten. Ours agrees within this factor.
ORDER_OF_MAGNITUDE = 5


def _cases(settings: Settings) -> list[Case]:
    precisions = [settings.precision] if settings.precision else [TWELVE_DIGITS, "float64"]
    return [
        Case(measure.example, "example-2.7", 4, method, precision) for precision in precisions for method in METHODS
    ]


@dataclass(frozen=True)
class _Measured:
    results: Results

    @property
    def precisions(self) -> list[str]:
        return list(self.results.rows.precision.unique())

    @property
    def methods(self) -> list[str]:
        return list(self.results.rows.method.unique())

    @property
    def shows_the_flaws(self) -> bool:
        """With fewer digits, cosines of 1e-5 are below sqrt(epsilon) and the example shows something else."""
        return all(self.results.bits(name) >= self.results.bits(TWELVE_DIGITS) for name in self.precisions)

    def value(self, metric: str, method: str, precision: str) -> float:
        return float(self.results.select(metric, method=method, precision=precision).value.iloc[0])

    def limit(self, metric: str, method: str, precision: str) -> float:
        """No residual is below the input's own error. A factor need not inherit that, unless it is only normalized."""
        inherits = metric.startswith("residual") or (method, metric) in ((NORMALIZED, "orth_u1"), (JACOBI, "orth_u2"))
        epsilon = self.value("epsilon", method, precision) if inherits else 2 * self.results.u(precision)
        return ABOUT * epsilon

    def shares(self, method: str, metrics: list[str]) -> list[float]:
        """Each error over its limit."""
        precisions = self.precisions if method in self.methods else []
        return [self.value(m, method, p) / self.limit(m, method, p) for m in metrics for p in precisions]

    def cell(self, metric: str, method: str, precision: str) -> Cell:
        error, missed = self.value(metric, method, precision), MISSED.get(method) == metric
        met = error <= self.limit(metric, method, precision)
        text = number(error) if met or math.isnan(error) else f"{number(error)} fails"
        if method == JACOBI:  # The paper reports no run of it.
            return Cell(text, passes=met)
        relation = AGREES if met != missed and not math.isnan(error) else LOWER if met else HIGHER
        return Cell.judged(text, "", "fails" if missed else "ok", relation if self.shows_the_flaws else "")


def _claims(m: _Measured) -> list[Claim]:
    source, evidence = stated_in("section 2"), "The errors reach {} of their limits."
    others = [x for method, missed in MISSED.items() for x in m.shares(method, [c for c in CRITERIA if c != missed])]
    residual = geometric_mean(m.value("residual_c", TRIANGULAR, precision) for precision in m.precisions)
    published = PUBLISHED.number("residual_c", next(iter(PUBLISHED.rows)), TRIANGULAR)
    lost = m.shares(NORMALIZED, ["orth_u1"])
    flaws = [
        Claim(
            "Algorithm 2.1 loses the orthogonality of U1.",
            all(share > 1 for share in lost),
            f"Its loss is at least {number(min(lost))} times the limit.",
            source=source,
        ),
        within(
            "Algorithm 2.2 leaves a residual of about 1e-7, the square root of epsilon.",
            [residual],
            published / ORDER_OF_MAGNITUDE,
            published * ORDER_OF_MAGNITUDE,
            source,
        ),
        at_most("Each of the two meets the other four criteria.", others, 1, evidence, source),
    ]
    if not m.shows_the_flaws:
        flaws = [not_judged(claim, "Not comparable below 12 digits.") for claim in flaws]
    return [
        *flaws,
        at_most(
            "The stable algorithm meets all five.", m.shares(STABLE, [*CRITERIA]), 1, evidence, stated_in("section 4")
        ),
        at_most("So does its implementation of section 5.", m.shares(JACOBI, [*CRITERIA]), 1, evidence, OUR_CHECK),
    ]


def _tables(m: _Measured) -> list[Table]:
    keys, criteria, cosines = [Column("Precision"), Column("Method")], [], []
    for precision in m.precisions:
        for method in m.methods:
            names = [Cell(precision), Cell(METHODS[method])]
            own_error = Cell(number(m.value("epsilon", method, precision)))
            criteria.append([*names, own_error, *(m.cell(metric, method, precision) for metric in CRITERIA)])
            cosines.append([*names, *(Cell(f"{m.value(f'cosine_{i}', method, precision):.12f}") for i in range(1, 5))])
    caption = (
        "Our error, then the paper's finding in parentheses; ! marks a disagreement. The limit for orthogonality is "
        f"{2 * ABOUT} u. For a residual, and for a factor that is only normalized, it is {ABOUT} times the input's own "
        "error (2.1), or 2 u if that is more."
    )
    return [
        Table(
            "Criteria (2.2) to (2.6)",
            caption,
            [*keys, Column("(2.1) input"), *map(Column, CRITERIA.values())],
            criteria,
            2,
        ),
        Table(
            "Cosines",
            "The example was built from 0.9, 0.8, 2e-5 and 1e-5.",
            [*keys, *(Column(f"c{i}") for i in range(1, 5))],
            cosines,
            2,
        ),
    ]


def _figure(m: _Measured) -> Figure:
    def draw(canvas: Any) -> None:
        axes = canvas.subplots(1, len(m.precisions), squeeze=False, sharey=True)[0]
        for axis, precision in zip(axes, m.precisions, strict=True):
            for shift, method in enumerate(m.methods):
                places = [i + (shift - 1.5) / 7 for i in range(len(CRITERIA))]
                errors = [m.value(metric, method, precision) for metric in CRITERIA]
                axis.plot(places, errors, linestyle="", markersize=7, **plots.look(method))
            for i, metric in enumerate(CRITERIA):
                axis.plot([i - 0.4, i + 0.4], [m.limit(metric, STABLE, precision)] * 2, **plots.LIMIT)
            axis.set_xticks(range(len(CRITERIA)), CRITERIA.values())
            axis.set(title=precision, xlabel="criterion")
        plots.log_scale(axes[0], "y")
        axes[0].set_ylabel("error (2-norm)")
        plots.legend(canvas, m.methods, {"limit for van-loan": plots.LIMIT})

    return Figure("criteria", "Each criterion under each algorithm.", draw, (9, 3.8))


def _report(results: Results) -> Report:
    m = _Measured(results)
    return Report(
        f"{PAPER}, Example (2.7)",
        f"The paper's algorithms on an 8 x 4 matrix with two cosines near 1e-5. {TWELVE_DIGITS} is its 12 digits. The "
        "matrix is printed to 12 digits, so no residual in float64 is smaller than those allow. Errors are measured "
        "accurately.",
        _claims(m),
        _tables(m),
        [_figure(m)],
    )


EXPERIMENT = Experiment(
    "van-loan-example",
    "Van Loan, example (2.7): two flawed algorithms and a stable one",
    _cases,
    _report,
    PUBLISHED,
    TWELVE_DIGITS,
)
