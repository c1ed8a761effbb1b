"""Climbing towards larger errors, and shrinking what is found."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from experiments.runner.case import Case, Outcome
from experiments.runner.matrices import attach
from experiments.runner.workers import Workers
from experiments.stress.candidates import Candidate, Explorer
from generators import Sample
from testbed import get_precision

GENERATION, SURVIVORS = 40, 6
#: The search starts again after this many generations, so that one false summit does not hold it.
GENERATIONS_A_CLIMB = 20
SEEDS_A_SHRINK = 4
_PLAIN = Candidate((0.3, 0.6, 1.1))
PROBES = {
    "real": _PLAIN,
    "complex": replace(_PLAIN, complex=True),
    "tall": replace(_PLAIN, extra_rows=(1, 2)),
    "rank-deficient": replace(_PLAIN, nullity=1),
}


class Trial(NamedTuple):
    candidate: Candidate
    sample: Sample
    outcome: Outcome

    @property
    def excess(self) -> float:
        """The worst error over the threshold; infinite if the method gave no usable result."""
        values = self.outcome.values
        return values["worst_error"] / values["threshold"] if self.outcome.status == "ok" else math.inf


@dataclass
class Search:
    #: The method and the precision to try. Its matrix is filled in for each candidate.
    template: Case
    workers: Workers
    deadline: float
    tried: int = 0
    largest: int = 0
    #: The kinds of input that are searched, and those that are not, with the reason.
    kinds: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    def case(self, sample: Sample) -> Case:
        return replace(self.template, n=sample.a.shape[1], matrix=attach(sample.a, sample.p))

    def evaluate(self, candidates: Iterable[Candidate]) -> list[Trial]:
        """The trials in order. They end at the first time-out, since each one more would cost as much."""
        built = [(candidate, candidate.build(get_precision(self.template.precision))) for candidate in candidates]
        trials: dict[int, Trial] = {}
        for place, outcome in self.workers.each(self.case(sample) for _, sample in built):
            trials[place] = Trial(*built[place], outcome)
            if outcome.status == "timeout":
                break
        self.tried += len(trials)
        self.largest = max([self.largest, *(trial.candidate.n for trial in trials.values())])
        return [trials[place] for place in sorted(trials)]

    def probe(self, fields: list[str]) -> Trial | None:
        """Find out which kinds of input the method takes, from one easy matrix of each. Returns a finding."""
        declined = None
        for kind, candidate in PROBES.items():
            is_field = kind in ("real", "complex")
            if is_field and kind not in fields:
                continue
            if not is_field and not self.kinds:
                return declined
            (trial,) = self.evaluate([candidate if is_field else replace(candidate, complex="real" not in self.kinds)])
            if trial.excess <= 1:
                self.kinds.append(kind)
            elif trial.outcome.status == "ok" or (
                is_field and trial.outcome.status != "error"
            ):  # A wrong answer is no way to decline.
                return trial
            else:
                declined = declined or trial
                self.left_out[kind] = trial.outcome.detail
        return None

    def climb(self, seed: int, budget: int) -> Trial:
        """The worst trial found. The search stops soon after the threshold is passed."""
        fields = tuple(kind == "complex" for kind in self.kinds if kind in ("real", "complex"))
        digits = get_precision(self.template.precision).bits * math.log10(2)
        explorer = Explorer(
            np.random.default_rng(seed), digits, fields, "tall" in self.kinds, "rank-deficient" in self.kinds
        )
        best: list[Trial] = []
        survivors: list[Trial] = []
        beyond = 0
        for generation in range(math.ceil(budget / GENERATION)):
            age = generation % GENERATIONS_A_CLIMB
            if age == 0 and not beyond:
                survivors = []
            newcomers = GENERATION if age < 4 and not beyond else GENERATION // 5
            candidates = [explorer.fresh() for _ in range(newcomers)]
            candidates += [
                explorer.mutated(survivors[i % len(survivors)].candidate) for i in range(GENERATION - newcomers)
            ]
            survivors = sorted(survivors + self.evaluate(candidates), key=lambda t: (-t.excess, t.candidate.n))[
                :SURVIVORS
            ]
            best = [max(best + survivors, key=lambda trial: trial.excess)]
            beyond += best[0].excess > 1  # a few more generations make the case clear
            if best[0].excess > 100 or beyond > 5 or time.monotonic() > self.deadline:
                break
        return best[0]

    def shrink(self, found: Trial) -> Trial:
        """A smaller and plainer matrix on which the method fails in the same way, and still clearly."""
        clearly = min(found.excess / 2, 10)
        # Shrinking gets time of its own, however late the finding came.
        deadline = max(self.deadline, time.monotonic() + 20) if found.outcome.status == "ok" else time.monotonic() + 15
        while True:
            for simpler in found.candidate.simpler():
                if time.monotonic() > deadline:
                    return found
                trials = self.evaluate(replace(simpler, seed=simpler.seed + k) for k in range(SEEDS_A_SHRINK))
                alike = [
                    t
                    for t in trials
                    if t.outcome.status == found.outcome.status and t.excess > 1 and t.excess >= clearly
                ]
                if alike:
                    found = max(alike, key=lambda trial: trial.excess)
                    break
            else:
                return found
