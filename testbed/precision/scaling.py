"""Scaling by powers of two, which keeps a computation inside the exponent range and rounds nothing."""

import numpy as np

from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision


def unit_exponent(a: Matrix, fp: Precision) -> int:
    """k such that a / 2^k has a Frobenius norm near 1, found without overflow."""
    k = fp.exponent(a)
    return k + fp.exponent(np.array([fp.norm(fp.ldexp(a, -k))]))


def scaled_back(a: Matrix, exponent: int, fp: Precision) -> Matrix:
    """a 2^exponent. An overflow is left for the caller to find."""
    with np.errstate(over="ignore", invalid="ignore"):
        return fp.ldexp(a, exponent)
