"""Running a method as the paper did."""

import time

import numpy as np

from experiments.papers.measuring import table_values
from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from experiments.runner.precisions import precision_of
from experiments.runner.subject import subject
from testbed import Diagnostics, csd
from testbed.algorithms.csd.divide_conquer.recursion import DivideConquer, qr_iteration
from testbed.algorithms.csd.shapes import require_support
from testbed.measure import working
from testbed.precision.arrays import Bidiagonal


def table(case: Case) -> Outcome:
    """Section 5, where the input is bidiagonal already and `lapack` is xBBCSD."""
    method, log = unpack(case), Diagnostics()
    require_support(method, precision_of(case))
    matrix = subject(case)
    a, fp = matrix.a, matrix.fp
    b1, b2 = (Bidiagonal(np.diagonal(block).copy(), np.diagonal(block, 1).copy()) for block in np.vsplit(a, 2))
    start = time.perf_counter()
    if isinstance(method, DivideConquer):
        factors = method.decompose_bidiagonal(b1, b2, fp, log)
    elif case.method == "lapack":
        factors = qr_iteration(b1, b2, fp, log)
    else:
        result = csd(a, method=method, precision=fp)
        factors, log = result._factors, result.diagnostics
    seconds = time.perf_counter() - start
    residual = working.diagonal_residual(a, factors, fp)
    return outcome(table_values("epsilon", working.orthogonality(a, fp), residual, factors, fp), log, seconds)
