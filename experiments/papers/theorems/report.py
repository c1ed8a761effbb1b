"""The report on the papers' numbered results."""

from typing import Any

import numpy as np

from experiments.papers.theorems import measure
from experiments.papers.theorems.check import Check
from experiments.papers.theorems.measure import CHECKS
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.claims import undecidable

LOOKS: dict[str, dict[str, Any]] = {
    "meets the hypotheses": {"color": "#0072b2", "marker": "o", "linestyle": ""},
    "control, which must fail": {"color": "#7f7f7f", "marker": "x", "linestyle": ""},
    "refutes the result as printed": {"color": "#d55e00", "marker": "D", "linestyle": ""},
}
#: The figure draws larger quotients here.
TOP = 1e3


def _cases(settings: Settings) -> list[Case]:
    return [
        Case(measure.quotient, name, 1, kind, check.precision, seed, complex=name.startswith(measure.COMPLEX))
        for name, check in CHECKS.items()
        for kind in measure.trials(check)
        for seed in settings.seeds
    ]


def _largest(results: Results, name: str, kinds: Any) -> list[float]:
    """The largest quotient of each kind of input that was run."""
    values = (results.values("quotient", name, 1, kind) for kind in kinds)
    return [float(np.max(trials)) for trials in values if len(trials)]


def _claim(results: Results, name: str, check: Check) -> Claim:
    quotients, controls = _largest(results, name, check.inputs), _largest(results, name, check.controls)
    if claim := undecidable(check.statement, quotients + controls, name):
        return claim
    nearest = max(quotients)
    evidence = f"The left side reaches {number(nearest)} of the bound."
    if nearest > 1:
        return Claim(check.statement, False, evidence, source=name)
    if nearest * check.tightening <= 1 or min(controls, default=np.inf) <= 1:
        return Claim(
            check.statement, False, f"{evidence} But a control passed, so the check proves nothing.", source=name
        )
    others = f", and under {len(controls)} other control{'s' if len(controls) > 1 else ''}" if controls else ""
    evidence += f" It fails when the bound is divided by {check.tightening:g}{others}."
    return Claim(check.statement, True, evidence, source=name)


def _refutation(results: Results, name: str, check: Check, kind: str) -> Claim:
    text, quotients = f"{check.place} holds as printed on this input too: {kind}.", _largest(results, name, [kind])
    if claim := undecidable(text, quotients, name):
        return claim
    evidence = f"The left side reaches {number(quotients[0])} times the bound."
    if quotients[0] <= 1:
        return Claim(text, False, f"The documented disagreement has changed. {evidence}", source=name)
    return Claim(text, False, evidence, source=name, documented=True)


def _table(results: Results) -> Table:
    rows = []
    for name, check in CHECKS.items():
        for kind in measure.trials(check):
            for quotient in _largest(results, name, [kind]):
                is_control = kind in check.controls
                count = Cell(number(results.values("inputs", name, 1, kind).sum()))
                value = Cell(number(quotient), passes=quotient > 1 if is_control else quotient <= 1)
                rows.append([Cell(name), Cell(f"control: {kind}" if is_control else kind), count, value])
    notes = [f"{name}. {reason}" for name, check in CHECKS.items() for _, reason in check.refutations.values()]
    caption = "The largest quotient of the left side by the bound. A control should be above 1, and all else at most 1."
    columns = [Column("Result"), Column("Input"), Column("tried"), Column("quotient")]
    return Table("How near each bound comes", caption, columns, rows, 2, notes)


def _figure(results: Results) -> Figure:
    def draw(canvas: Any) -> None:
        axis = canvas.subplots()
        for place, (name, check) in enumerate(CHECKS.items()):
            for kinds, look in zip((check.inputs, check.controls, check.refutations), LOOKS.values(), strict=True):
                quotients = np.minimum(_largest(results, name, kinds), TOP)
                axis.plot(quotients, [place] * len(quotients), **look)
        axis.axvline(1, **plots.LIMIT)
        plots.log_scale(axis, "x")
        axis.set_yticks(range(len(CHECKS)), CHECKS)
        axis.invert_yaxis()
        axis.set_xlabel("left side over bound")
        plots.legend(canvas, [], LOOKS)

    caption = f"The largest quotient for each kind of input. Values above {TOP:g} are drawn there."
    return Figure("quotients", caption, draw, (9, 5.5))


def _report(results: Results) -> Report:
    claims = []
    for name, check in CHECKS.items():
        claims.append(_claim(results, name, check))
        claims += [_refutation(results, name, check, kind) for kind in check.refutations]
    return Report(
        "The papers' theorems",
        "Each numbered result is tried on input chosen to strain it, and measured in 120 or 200 bits. s_i are singular "
        "values. Where a paper leaves a constant open, the claim says which we took. A check counts only if it fails "
        "when a hypothesis is broken or its bound is tightened. Passing it is evidence, and no proof.",
        claims,
        [_table(results)],
        [_figure(results)],
        verdicts=("holds", "does NOT hold"),
    )


EXPERIMENT = Experiment("theorems", "the papers' lemmas and theorems on adversarial input", _cases, _report)
