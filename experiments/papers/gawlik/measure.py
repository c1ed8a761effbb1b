"""Running a method as the paper did."""

import time

import numpy as np

from experiments.papers.measuring import table_values
from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from experiments.runner.precisions import precision_of
from experiments.runner.subject import subject
from generators import angles
from testbed import csd
from testbed.algorithms.csd.polar_based import COMBINATIONS, PolarCSD
from testbed.measure import working


def table(case: Case) -> Outcome:
    """Section 6."""
    matrix, start = subject(case), time.perf_counter()
    result = csd(matrix.a, method=unpack(case), precision=matrix.fp)
    seconds = time.perf_counter() - start
    residual = working.residual(matrix.a, result._factors, matrix.fp)
    values = table_values("distance", matrix.working_distance, residual, result._factors, matrix.fp)
    return outcome(values, result.diagnostics, seconds)


def naive(case: Case) -> Outcome:
    """The MATLAB example in section 3, moved to `naive:CENTER`."""
    fp, method = precision_of(case), unpack(case)
    assert isinstance(method, PolarCSD)
    center = case.family.removeprefix("naive:")
    steps = {"0": [1, 2, 3], "pi/4": [-1, 0, 1], "pi/2": [-3, -2, -1]}[center]
    theta = fp.array(steps) * fp.scalar(10) ** fp.array([-8 * fp.bits / 53]) + angles.parse(center, fp)
    v1 = fp.array([[2, -1, 2], [2, 2, -1], [1, -2, -2]]) / 3
    h1, h2 = fp.outer(v1 * fp.cos(theta), v1), fp.outer(v1 * fp.sin(theta), v1)
    weight1, weight2 = COMBINATIONS[method.combination]
    _, v = fp.eigh(h1 * weight1 + h2 * weight2)
    off_diagonal = ~np.eye(3, dtype=bool)
    values = {
        name: np.abs(fp.mul(fp.inner(v, h), v)[off_diagonal]).max() for name, h in (("off_h1", h1), ("off_h2", h2))
    }
    result = csd(np.vstack([h1, h2]), method=method, precision=fp)
    return outcome({**values, "residual": result.errors().residual}, result.diagnostics)
