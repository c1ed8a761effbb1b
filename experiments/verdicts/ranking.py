"""Whether one method's error is smaller than another's, where chance can reverse single rows."""

from typing import NamedTuple

import numpy as np

from experiments.render.document import Claim, number
from experiments.verdicts.agreement import geometric_mean
from experiments.verdicts.claims import undecidable

#: Fewer rows than this decide nothing.
LEAST_ROWS = 3
#: In standard deviations of the mean: the lead that confirms a ranking, and the deficit that refutes it.
CONFIRMS, REFUTES = 1, 3.5


class Contest(NamedTuple):
    """The error of the method said to be ahead, over its rival's, in each row of one class."""

    name: str
    quotients: list[float]
    #: The standard deviation of the logarithm of one quotient, measured over seeds.
    scatter: float

    @property
    def mean(self) -> float:
        return geometric_mean(self.quotients)

    @property
    def wins(self) -> int:
        return sum(quotient < 1 for quotient in self.quotients)

    def deviations_above(self, level: float) -> float:
        return float(np.log(self.mean / level)) * len(self.quotients) ** 0.5 / self.scatter

    def __str__(self) -> str:
        return f"{self.name} {number(self.mean)} (ahead in {self.wins} of {len(self.quotients)} rows)"


def is_ahead(text: str, contests: list[Contest], source: str, documented_quotient: float | None = None) -> Claim:
    """That the lead shows in every class. `documented_quotient` is ours, where we know that it does not."""
    contests = [contest for contest in contests if len(contest.quotients) >= LEAST_ROWS]
    if claim := undecidable(text, (x for contest in contests for x in contest.quotients), source):
        return claim
    evidence = f"Its error over the other's, as a geometric mean: {'; '.join(map(str, contests))}."
    if documented_quotient:
        if any(abs(contest.deviations_above(documented_quotient)) > REFUTES for contest in contests):
            return Claim(text, False, f"The documented disagreement has changed. {evidence}", source=source)
        if all(contest.mean > 1 for contest in contests):
            return Claim(text, False, evidence, source=source, documented=True)
    worst = max(contest.deviations_above(1) for contest in contests)
    if -CONFIRMS < worst <= REFUTES:
        return Claim(text, None, f"Too close to call. {evidence}", source=source)
    return Claim(text, worst < 0, evidence, source=source)
