"""The two small counterexamples that the papers work through."""

from decimal import Decimal
from importlib import resources

import numpy as np

from experiments.protocols.csd import outcome
from experiments.runner.case import Case, Outcome
from experiments.runner.methods import unpack
from generators import angles
from testbed import csd, get_precision
from testbed.algorithms.csd.polar_based import COMBINATIONS, PolarCSD
from testbed.measure import accurate
from testbed.precision.workbench import workbench


def naive(case: Case) -> Outcome:
    """The MATLAB example in section 3 of Gawlik, Nakatsukasa and Sutton, moved to `naive:CENTER`."""
    fp, method = get_precision(case.precision), unpack(case)
    assert isinstance(method, PolarCSD)
    center = case.family.removeprefix("naive:")
    steps = {"0": [1, 2, 3], "pi/4": [-1, 0, 1], "pi/2": [-3, -2, -1]}[center]
    theta = fp.array(steps) * angles.powers_of_ten(np.array([8]), fp) + angles.parse(center, fp)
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


def van_loan(case: Case) -> Outcome:
    """Criteria (2.1) to (2.6) of Van Loan on example (2.7), measured accurately."""
    fp = get_precision(case.precision)
    lines = resources.files(__package__).joinpath("van-loan-2.7.csv").read_text().splitlines()[1:]
    q = fp.array([[Decimal(entry) for entry in line.split(",")] for line in lines])
    result = csd(q, method=unpack(case), precision=fp)
    errors = result.errors()._asdict()
    values = {"epsilon": max(accurate.orthogonality(q, fp), 2 * float(fp.u))}
    values |= {name: errors[name] for name in ("orth_u1", "orth_u2", "orth_v1")}
    residuals = accurate.block_residuals(q, result._factors, fp)
    for name, residual, block in zip(("residual_c", "residual_s"), residuals, np.vsplit(q, 2), strict=True):
        values[name] = accurate.small_norm(residual, workbench(fp).fp) / accurate.small_norm(block, fp)
    values |= {f"cosine_{i}": c for i, c in enumerate(np.diagonal(result.c), start=1)}
    return outcome(values, result.diagnostics)
