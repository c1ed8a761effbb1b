"""Large input: which sizes a method's speed allows, hard input of each size, and how the error grows with n."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from experiments.runner.clock import awake_seconds
from experiments.stress.space import HALF_PI
from experiments.stress.trials import CLEARLY, Trial, Trials
from generators.recipe import Recipe

FIRST_SIZE, BATCH = 8, 8
#: Twice the columns cost about this many times as much, hard input included.
COST_OF_DOUBLING = 10
#: A trial that takes this many times as long as expected is hanging.
HANGING = 10
#: The threshold grows like n. An error that grows like this power or a higher one is followed.
STEEP = 1.15
#: From this power on, it will pass any multiple of the threshold.
UNBOUNDED = 1.3
#: Of a budget of matrices, each size gets this share divided by n, and at most a fortieth.
SHARE = 0.8


class Growth(NamedTuple):
    """The error is near a constant times n^power, on inputs like that of the trial."""

    power: float
    trial: Trial

    @property
    def crossing(self) -> float:
        """The n at which it would reach the threshold."""
        doublings = -math.log2(self.trial.excess) / (self.power - 1) if self.power > 1 else math.inf
        return self.trial.recipe.n * 2 ** min(doublings, 60)


def _resized(recipe: Recipe, n: int) -> Recipe:
    """The same distribution of angles."""
    count = max(n - (recipe.n - len(recipe.angles)), 1)
    angles = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(recipe.angles)), sorted(recipe.angles))
    return replace(recipe, angles=tuple(angles.tolist()))


def _growth(series: list[Trial]) -> Growth | None:
    """Over the last three sizes."""
    last = series[-3:]
    if len(last) < 3 or not all(0 < trial.excess < math.inf for trial in last):
        return None
    sizes, errors = [trial.recipe.n for trial in last], [trial.outcome.values["worst_error"] for trial in last]
    # The lesser of the two slopes: one jump is a change of branch, and no growth.
    return Growth(float(min(np.diff(np.log(errors)) / np.diff(np.log(sizes)))), last[-1])


@dataclass
class Sizes:
    trials: Trials
    timeout: float
    #: The most seconds that one trial may be expected to take.
    patience: float
    #: The worst trial at each size, on evenly spaced angles.
    plain: list[Trial] = field(default_factory=list)
    hard: list[Trial] = field(default_factory=list)

    def _extend(self, series: list[Trial], recipe: Recipe, n: int) -> bool:
        """Append the worse of two trials at this size. False if neither ended in time."""
        trials = self.trials.run([replace(_resized(recipe, n), seed=recipe.seed + k) for k in range(2)])
        if trials:
            series.append(max(trials, key=lambda trial: trial.excess))
        return bool(trials)

    def _can_double(self, trial: Trial) -> bool:
        return trial.outcome.seconds * COST_OF_DOUBLING <= self.patience

    def measure(self) -> None:
        """Double n on plain input, and lower the largest size of the search to what the method's speed allows."""
        space = self.trials.space
        recipe = space.dressed([0.05, HALF_PI - 0.05], complex=any(space.fields))
        sizes = [space.max_n]
        while sizes[0] > FIRST_SIZE:
            sizes.insert(0, math.ceil(sizes[0] / 2))
        for n in sizes:
            if not self._extend(self.plain, recipe, n) or self.trials.excess >= CLEARLY:
                return
            if self.plain[-1].outcome.seconds * COST_OF_DOUBLING * HANGING <= self.timeout:
                self.trials.quick_n = 2 * n
            if not self._can_double(self.plain[-1]):
                space.max_n = n
                return

    def search(self, budget: int, deadline: float, named: list[float]) -> bool:
        """Hard input at each size, and just around the sizes that the source names. False if time ran out."""
        space = self.trials.space
        plan = []
        for n in [trial.recipe.n for trial in self.plain[1:]]:
            count = math.ceil(budget * min(SHARE / n, 1 / 40))
            plan += [n if k % 2 else int(space.rng.integers(n // 2 + 1, n + 1)) for k in range(1, count + 1)]
        around = [int(n) + step for n in named if n == int(n) and n > FIRST_SIZE for step in (-1, 0, 1)]
        plan += [n for n in around if n <= space.max_n][: budget // 100]
        space.rng.shuffle(plan)  # so that all sizes have their share if time runs out
        for start in range(0, len(plan), BATCH):
            if self.trials.excess >= CLEARLY:
                break
            if awake_seconds() > deadline:
                return False
            self.hard += self.trials.run([space.dressed_at_random(space.angles(n)) for n in plan[start:][:BATCH]])
        return True

    def _followed(self, series: list[Trial], limit: int, deadline: float) -> Growth | None:
        while (growth := _growth(series)) and growth.power >= STEEP and growth.trial.excess <= 1:
            n = min(2 * growth.trial.recipe.n, limit)
            is_in_reach = growth.crossing <= 2 * limit and self._can_double(growth.trial)
            if n <= growth.trial.recipe.n or not is_in_reach or awake_seconds() > deadline:
                break
            if not self._extend(series, growth.trial.recipe, n):
                break
        return growth

    def follow_plain(self, limit: int, deadline: float) -> Growth | None:
        return self._followed(self.plain.copy(), limit, deadline)

    def follow_hard(self, limit: int, deadline: float) -> Growth | None:
        """The growth on the worst of the large inputs. Noise is left out, since it sets the error by itself."""
        largest = self.trials.space.max_n
        large = [trial for trial in self.hard if trial.recipe.n > largest // 2 and not trial.recipe.noise]
        if not large or largest < 4 * FIRST_SIZE:
            return None
        recipe = max(large, key=lambda trial: trial.excess).recipe
        series: list[Trial] = []
        for n in (largest // 4, largest // 2, largest):
            self._extend(series, recipe, n)
        return self._followed(series, limit, deadline)
