"""Transposing and swapping until the left block column is the smallest dimension, as remark (3.ix) does."""

from collections.abc import Callable

import numpy as np

from testbed.algorithms.csd.complete.factors import CompleteFactors, negated
from testbed.precision.arrays import Matrix, adjoint


def is_transposed(m: int, p: int, q: int) -> bool:
    return min(p, m - p) < min(q, m - q)


def oriented(x: Matrix, p: int, q: int) -> tuple[Matrix, int, int, Callable[[CompleteFactors], CompleteFactors]]:
    """The new x, p and q, and the way from their factors back to those of the old."""
    m = x.shape[-1]
    if is_transposed(m, p, q):
        x, p, q, restore = oriented(adjoint(x), q, p)
        return x, p, q, lambda f: _of_adjoint(restore(f))
    if m - q < q:
        return np.roll(x, (-p, -q), axis=(1, 2)), m - p, m - q, _of_swapped
    return x, p, q, lambda f: f


def _of_adjoint(f: CompleteFactors) -> CompleteFactors:
    """The adjoint has the middle factor M^T, which is M with the sign of S changed."""
    angles = slice(f.theta.shape[-1])
    return f._replace(u1=f.v1, u2=negated(f.v2, angles), v1=f.u1, v2=negated(f.u2, angles))


def _of_swapped(f: CompleteFactors) -> CompleteFactors:
    """Swapping both the block rows and the block columns changes the sign of S as well."""
    r, rows = f.theta.shape[-1], f.u1.shape[-1]
    v1 = np.concatenate([f.v2[..., :r], f.v2[..., rows:], f.v2[..., r:rows]], axis=2)
    return f._replace(u1=negated(f.u2, slice(r)), u2=f.u1, v1=negated(v1, slice(r)), v2=f.v1)
