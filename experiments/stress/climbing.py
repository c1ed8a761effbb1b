"""Climbing towards larger errors, and shrinking what is found."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import combinations, count

import numpy as np

from experiments.runner.clock import awake_seconds
from experiments.stress.space import LARGEST_CLIMBED
from experiments.stress.trials import CLEARLY, Trial, Trials
from generators.recipe import Recipe

GENERATION, NEWCOMERS = 40, 8
#: The climb starts again after this many generations, so that one false summit does not hold it.
GENERATIONS_A_CLIMB = 20
#: That many of them are spent on new input alone.
OPENING = 3
#: From this fraction of the threshold on, a climb that still gains goes on, even past the budget.
NEAR, GAIN = 0.4, 1.05
#: Once the threshold is clearly passed, a few generations show by how much, unless it is this many times already.
FINAL_GENERATIONS, FAR = 4, 1000
#: Noisy input sits at a fixed fraction of the threshold and would crowd out the rest. So each niche has its own
#: survivors, and its share of the children.
NICHES = {"small": 5, "large": 1, "noisy": 1}
SEEDS_A_SHRINK, SECONDS_A_SHRINK = 4, 10


def _niche(trial: Trial) -> str:
    return "noisy" if trial.recipe.noise else "small" if trial.recipe.n <= 8 else "large"


def _survivors(trials: list[Trial]) -> list[Trial]:
    cheap = [trial for trial in trials if trial.recipe.n <= LARGEST_CLIMBED]
    ranked = sorted(cheap, key=lambda trial: (-trial.excess, trial.recipe.n))
    if ranked and ranked[0].excess > 1:
        return ranked[: sum(NICHES.values())]
    return [trial for niche, size in NICHES.items() for trial in [t for t in ranked if _niche(t) == niche][:size]]


def _height(survivors: list[Trial]) -> float:
    return max((trial.excess for trial in survivors if not trial.recipe.noise or trial.excess > 1), default=0)


def _generation(trials: Trials, survivors: list[Trial], newcomers: int) -> list[Trial]:
    space, children = trials.space, GENERATION - newcomers if survivors else 0
    recipes = [space.fresh() for _ in range(GENERATION - children)]
    recipes += [space.mutated(survivors[k % len(survivors)].recipe) for k in range(children)]
    return _survivors(survivors + trials.run(recipes))


def climb(trials: Trials, start: list[Trial], budget: int, deadline: float) -> bool:
    """Until `budget` trials have been run in all, or up to twice that near the threshold. False if time ran out."""
    survivors = _survivors(start)
    before, opening_ends = _height(survivors), 0
    for generation in count(1):
        is_near = NEAR <= _height(survivors) <= 1
        if trials.excess >= CLEARLY or trials.count >= budget * (2 if is_near else 1):
            break
        if awake_seconds() > deadline:
            return False
        survivors = _generation(trials, survivors, GENERATION if generation <= opening_ends else NEWCOMERS)
        if generation % GENERATIONS_A_CLIMB == 0:
            height = _height(survivors)
            if height < max(NEAR, before * GAIN):
                survivors, height, opening_ends = [], 0, generation + OPENING
            before = height
    return True


def sharpen(trials: Trials, found: Trial, deadline: float) -> None:
    survivors = _survivors([found])
    for _ in range(FINAL_GENERATIONS):
        if survivors and trials.excess < FAR and awake_seconds() < deadline:
            survivors = _generation(trials, survivors, 0)


def _subsets(angles: tuple[float, ...]) -> Iterator[tuple[float, ...]]:
    r, ordered = len(angles), tuple(sorted(angles))
    if r <= 6:
        yield from (subset for size in range(1, r) for subset in combinations(angles, size))
        return
    for size in (2, 3, 4, r // 2, 3 * r // 4, r - 1 if r <= LARGEST_CLIMBED else 7 * r // 8):
        starts = np.unique(np.linspace(0, r - size, 16 if size <= 4 else 3).astype(int))
        yield from (ordered[start : start + size] for start in starts)
        yield tuple(ordered[k] for k in np.linspace(0, r - 1, size).astype(int))


def _simpler(recipe: Recipe) -> Iterator[Recipe]:
    """Smaller or plainer relatives, the boldest first."""
    yield from (replace(recipe, angles=subset) for subset in _subsets(recipe.angles))
    for field in fields(recipe):
        if field.name not in ("angles", "seed", "factors") and getattr(recipe, field.name) != field.default:
            yield replace(recipe, **{field.name: field.default})  # type: ignore[arg-type]
    for place, kind in enumerate(recipe.factors):
        if kind != "haar":
            yield replace(recipe, factors=(*recipe.factors[:place], "haar", *recipe.factors[place + 1 :]))


def shrink(trials: Trials, found: Trial) -> Trial:
    """A smaller and plainer input on which the method fails in the same way, and still clearly."""
    enough = max(min(found.excess / 2, CLEARLY * 2), 1)
    deadline = awake_seconds() + SECONDS_A_SHRINK
    while True:
        for recipe in _simpler(found.recipe):
            if awake_seconds() > deadline:
                return found
            if recipe.complex not in trials.space.fields:
                continue
            tried = trials.run([replace(recipe, seed=recipe.seed + k) for k in range(SEEDS_A_SHRINK)])
            if alike := [t for t in tried if t.outcome.status == found.outcome.status and t.excess > enough]:
                found = max(alike, key=lambda trial: trial.excess)
                break
        else:
            return found
