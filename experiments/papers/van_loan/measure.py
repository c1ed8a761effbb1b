"""Running a method on Van Loan's example."""

from decimal import Decimal
from importlib import resources

import numpy as np

from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from testbed import csd, get_precision
from testbed.measure import accurate
from testbed.precision.workbench import workbench


def example(case: Case) -> Outcome:
    """Criteria (2.1) to (2.6) of Van Loan on example (2.7), measured accurately."""
    fp = get_precision(case.precision)
    lines = resources.files(__package__).joinpath("example-2.7.csv").read_text().splitlines()[1:]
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
