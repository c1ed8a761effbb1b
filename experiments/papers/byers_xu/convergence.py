"""The convergence of each scaling, and what the choice of the bounds a and b costs."""

from typing import Any

import numpy as np

from experiments.papers.byers_xu import PAPER, measure
from experiments.papers.byers_xu.published import GROUP, SUB, TABLE51, kappa
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.claims import at_most, span, stated_in, undecidable
from experiments.verdicts.comparison import Comparison
from experiments.verdicts.published import Row
from testbed.algorithms.polar.newton_scalings import SCALINGS

EVERY_SCALING = [SUB, *(f"newton:{name}" for name in SCALINGS)]
BOUNDS = "newton:bounds"


def _cases(settings: Settings) -> list[Case]:
    precision = settings.precision or "float64"
    histories = [
        Case(measure.convergence, row.family, row.n, method, precision, settings.seed, problem="polar")
        for row in TABLE51.rows
        for method in EVERY_SCALING
    ]
    return histories + [
        Case(measure.choice_of_bounds, row.family, row.n, BOUNDS, precision, seed, problem="polar")
        for row in TABLE51.rows
        for seed in range(GROUP * settings.seeds.start, GROUP * settings.seeds.stop)
    ]


def _choice_of_bounds(c: Comparison) -> Claim:
    text = "Frobenius norms for a and b are unlikely to cost even one iteration more than the extreme singular values."
    extra, source = [x for row in c.rows for x in c.trials("extra_steps", row, BOUNDS)], stated_in("section 2")
    dearer = sum(steps > 0 for steps in extra)
    return undecidable(text, extra, source) or Claim(
        text,
        bool(dearer < len(extra) / 2 and max(extra) <= 1),
        f"They cost more on {dearer} of {len(extra)} matrices; the test is under half of them, and by one only.",
        source=source,
    )


def _report(results: Results) -> Report:
    c, floor = Comparison(results, TABLE51), 100 * results.unit_roundoff

    def history(kind: str, row: Row, method: str) -> list[float]:
        steps = c.ours("p", row, method)
        return [c.ours(f"{kind}_{k}", row, method) for k in range(1, int(steps) + 1)] if steps > 0 else [np.nan]

    quotients = [
        e / (b + floor)
        for row in c.rows
        if float(kappa(row)) * results.unit_roundoff < 1  # Assumption 4.2
        for e, b in zip(history("error", row, SUB), history("bound", row, SUB), strict=True)
    ]
    claims = [
        at_most(
            "The sub-optimal iterates obey the bound (2.7), down to 100 u.",
            quotients,
            1.1,
            "At most {} of the bound, which is sharp; the test is 1.1, since rounding moves the smallest singular "
            "value.",
            stated_in("Theorem 2.3"),
        ),
        _choice_of_bounds(c),
    ]

    def draw(canvas: Any) -> None:
        axes = canvas.subplots(1, len(c.rows), sharey=True)
        for axis, row in zip(axes, c.rows, strict=True):
            for method in EVERY_SCALING:
                errors = np.maximum(history("error", row, method)[:14], floor / 100)
                axis.plot(range(1, len(errors) + 1), errors, markersize=7, **plots.look(method))
            axis.set(title=f"kappa = {kappa(row)}", xlabel="iteration k", xticks=range(2, 15, 2))
        plots.log_scale(axes[0], "y")
        axes[0].set_ylabel("distance of Q_k from unitary (2-norm)")
        plots.legend(canvas, EVERY_SCALING)

    rows = [[Cell(m.partition(":")[2]), *(Cell(f"{c.ours('p', row, m):g}") for row in c.rows)] for m in EVERY_SCALING]
    columns = [Column("Scaling"), *(Column(kappa(row), "kappa") for row in c.rows)]
    return Report(
        f"{PAPER}, Convergence of each scaling",
        "Newton's iteration with each scaling of section 1, on one randsvd matrix of order 20 for each kappa. "
        f"Without scaling it takes {span(c.column('p', 'newton:none'))} iterations.",
        claims,
        [Table("Iterations", "The closing Step 2 counts as one.", columns, rows)],
        [Figure("convergence", "The first 14 iterates of each scaling.", draw, (10, 4.2))],
    )


EXPERIMENT = Experiment("byers-xu-convergence", "Byers and Xu: the convergence of each scaling", _cases, _report)
