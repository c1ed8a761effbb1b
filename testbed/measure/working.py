"""Errors as the papers measured them, in working precision.

A value of a few unit roundoffs is then largely the measurement's own rounding, which is why these serve
only for comparison with published tables.
"""

import numpy as np

from testbed.algorithms.csd.base import Factors
from testbed.measure.accurate import small_norm
from testbed.precision.arrays import Matrix, shifted
from testbed.precision.base import Precision


def orthogonality(u: Matrix, fp: Precision) -> float:
    """|u^H u - I|."""
    return small_norm(shifted(fp.gram(u), -1), fp)


def distance(a: Matrix, fp: Precision) -> float:
    """d(a) from the computed singular values, by (2.6) of Gawlik, Nakatsukasa and Sutton."""
    sigma = fp.svdvals(a)
    return float(np.minimum(sigma, np.abs(1 - sigma)).max())


def residual(a: Matrix, f: Factors, fp: Precision) -> float:
    """|diag(u1, u2) [c; s] v1^H - a|, for blocks that are not short."""
    return small_norm(fp.outer(np.vstack([f.u1 * f.c, f.u2 * f.s]), f.v1) - a, fp)


def diagonal_residual(a: Matrix, f: Factors, fp: Precision) -> float:
    """|diag(u1, u2)^H a v1 - [c; s]|, the residual of Sutton's Table 1."""
    p, av = len(f.u1), fp.mul(a, f.v1)
    return small_norm(np.vstack([fp.inner(f.u1, av[:p]) - np.diag(f.c), fp.inner(f.u2, av[p:]) - np.diag(f.s)]), fp)
