"""Running a method on Van Loan's example, and at other thresholds."""

import math
from decimal import Decimal
from importlib import resources

import numpy as np

from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from experiments.runner.precisions import precision_of
from generators import generate
from testbed import csd
from testbed.measure import accurate
from testbed.methods import VanLoan
from testbed.precision.workbench import workbench


def example(case: Case) -> Outcome:
    """Criteria (2.1) to (2.6) of Van Loan on example (2.7), measured accurately."""
    fp = precision_of(case)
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


def threshold(case: Case) -> Outcome:
    """The work and the error for the method `van-loan:COSINE`, on a Haar matrix or on the family `edge`."""
    fp, cosine = precision_of(case), float(case.method.partition(":")[2])
    family = case.family
    if family == "edge":  # Cosines from 1.01 to 1.02 times the threshold: as small as they come without an SVD.
        low, high = math.acos(1.02 * cosine), math.acos(1.01 * cosine)
        family = f"cluster:{(low + high) / 2!r}:{high - low!r}"
    sample = generate(family, case.n, seed=case.seed, precision=fp)
    result = csd(sample.a, method=VanLoan.from_cosine(cosine), precision=fp)
    values = {"order": result.diagnostics.counts["order of R1"], "residual": result.errors().residual}
    return outcome(values, result.diagnostics)
