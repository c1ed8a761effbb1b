"""The trade at the end of section 4: a lower threshold for "large" saves work and costs accuracy."""

from typing import Any

import numpy as np

from experiments.papers.van_loan import PAPER, measure
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.claims import at_most, not_judged, stated_in, within

N, MATRICES = 64, 5
USUAL, HIS = "0.7071", "0.01"
COSINES = USUAL, "0.3", "0.1", "0.03", HIS, "0.001"
FAMILIES = {"haar": "Haar", "edge": "cosines just above the threshold"}
#: "About a hundred" is taken to mean within this factor of it.
ABOUT = 4
#: With fewer bits, a sine cannot tell the smallest of the cosines from 0.
LEAST_BITS = 30


def _cases(settings: Settings) -> list[Case]:
    return [
        Case(measure.threshold, family, N, f"van-loan:{cosine}", settings.precision or "float64", seed)
        for family in FAMILIES
        for seed in range(MATRICES * settings.seeds.start, MATRICES * settings.seeds.stop)
        for cosine in COSINES
    ]


def _median(results: Results, metric: str, family: str, cosine: str) -> float:
    return float(np.median(results.values(metric, family, N, f"van-loan:{cosine}")))


def _claims(results: Results) -> list[Claim]:
    source = stated_in("section 4")
    work, error = (
        _median(results, metric, family, HIS) / _median(results, metric, family, USUAL)
        for metric, family in (("order", "haar"), ("residual", "edge"))
    )
    evidence = "On Haar matrices their order falls to {} of the usual one; the test is 1/2."
    growth = within(
        "It increases the errors by a factor of about a hundred (with cosines just above the threshold).",
        [error],
        100 / ABOUT,
        100 * ABOUT,
        source,
    )
    if results.unit_roundoff > 2.0**-LEAST_BITS:
        growth = not_judged(growth, f"Not judged below {LEAST_BITS} bits.")
    return [at_most("A threshold of 0.01 makes the subproblems smaller.", [work], 0.5, evidence, source), growth]


def _report(results: Results) -> Report:
    orders = [_median(results, "order", "haar", cosine) for cosine in COSINES]
    errors = {
        family: [_median(results, "residual", family, cosine) / results.unit_roundoff for cosine in COSINES]
        for family in FAMILIES
    }
    rows = [
        [Cell(cosine), Cell(number(orders[i])), *(Cell(number(errors[family][i])) for family in FAMILIES)]
        for i, cosine in enumerate(COSINES)
    ]
    columns = [
        Column("Threshold"),
        Column("order of R1 and W"),
        *(Column(name, "residual/u") for name in FAMILIES.values()),
    ]

    def draw(canvas: Any) -> None:
        work, accuracy = canvas.subplots(1, 2, sharex=True)
        thresholds = [float(cosine) for cosine in COSINES]
        work.plot(thresholds, orders, **plots.look("van-loan"))
        for family, line in zip(FAMILIES, ("-", "--"), strict=True):
            accuracy.plot(thresholds, errors[family], linestyle=line, label=FAMILIES[family], **plots.look("van-loan"))
        plots.log_scale(accuracy)
        work.set(xlabel="threshold (a cosine)", ylabel="order of R1 and W, Haar")
        accuracy.set(xlabel="threshold (a cosine)", ylabel="residual (u)")
        accuracy.legend()

    return Report(
        f"{PAPER}, Work against accuracy",
        f"The stable algorithm on real {2 * N} x {N} matrices. Angles whose cosine is above the threshold are finished "
        "after step 2; the others make up R1 and W, the subproblems of steps 3 and 4. The threshold is that of "
        "VanLoan.from_cosine. Errors are accurate 2-norms.",
        _claims(results),
        [Table("Thresholds", f"Medians over {MATRICES} matrices a trial.", columns, rows)],
        [Figure("threshold", "Work and error against the threshold.", draw, (9, 3.6))],
    )


EXPERIMENT = Experiment("van-loan-threshold", "Van Loan, section 4: work against accuracy", _cases, _report)
