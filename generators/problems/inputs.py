"""The input of any problem, from one of its families."""

import numpy as np

from generators.draw import Draw
from generators.families import find_family, generate
from generators.problems.base import Arguments, Input, Problem, finished
from testbed import Precision


def with_noise(problem: Problem, arguments: Arguments, noise: float, draw: Draw) -> Arguments:
    """Gaussian noise on every entry. Where the input can have any size, it is relative to the largest entry."""
    matrices = [draw.fp.array(a) for a in arguments[: problem.matrices]]
    if noise:
        sizes = [np.abs(a).max() if "scaled" in problem.kinds else 1 for a in matrices]
        matrices = [a + draw.gaussian(*a.shape) * (size * noise) for a, size in zip(matrices, sizes, strict=True)]
    return *matrices, *arguments[problem.matrices :]


def from_family(problem: Problem, family: str, n: int, seed: int, fp: Precision, complex: bool, noise: float) -> Input:
    if problem.name == "csd":
        return generate(family, n, seed=seed, precision=fp, complex=complex, noise=noise)
    chosen, parameters = find_family(family, problem.families)
    draw = Draw.seeded(seed, f"{problem.name} {family.partition(':')[0]} {n}", fp, complex)
    return finished(with_noise(problem, chosen.make(draw, n, (n, n), *parameters), noise, draw), draw)
