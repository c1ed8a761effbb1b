"""Running one check on one kind of input. The case's family names the check, and its method the input."""

from experiments.papers.byers_xu import theorems as byers_xu
from experiments.papers.gawlik import theorems as gawlik
from experiments.papers.sutton import theorems as sutton
from experiments.papers.theorems.check import Check, Trial
from experiments.papers.van_loan import theorems as van_loan
from experiments.runner.case import Case, Outcome
from generators.draw import Draw
from testbed import get_precision

AUTHORS = {"Gawlik et al.": gawlik, "Sutton": sutton, "Byers and Xu": byers_xu, "Van Loan": van_loan}
CHECKS = {f"{authors}, {check.place}": check for authors, paper in AUTHORS.items() for check in paper.CHECKS}
#: The others are stated for real matrices.
COMPLEX = "Gawlik et al.", "Byers and Xu, Lemma"


def trials(check: Check) -> dict[str, Trial]:
    return check.inputs | check.controls | {name: trial for name, (trial, _) in check.refutations.items()}


def quotient(case: Case) -> Outcome:
    draw = Draw.seeded(case.seed, f"{case.family} {case.method}", get_precision(case.precision), case.complex)
    quotients = [float(x) for x in trials(CHECKS[case.family])[case.method](draw)]
    return Outcome(values={"quotient": max(quotients), "inputs": float(len(quotients))})
