"""The complete two-by-two CSD of a unitary matrix, from any two-by-one method.

Remarks (3.viii) and (3.ix) of Gawlik, Nakatsukasa and Sutton (2018), after section 4.11 of Sutton (2013).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from testbed.algorithms.csd.base import Factors
from testbed.precision.arrays import Matrix, Vector, adjoint, column_major
from testbed.precision.base import Precision
from testbed.precision.workbench import Workbench, workbench

#: Input whose defect is above this many u sqrt(m) would gain under u/2 from an accurate product for V2.
ROUGH = 8


class CompleteFactors(NamedTuple):
    """A stack of x = diag(u1, u2) M diag(v1, v2)^H.

    Each factor has first the r columns that belong to the angles, then those of the identity blocks:
    u1 = [r, 11, 12], u2 = [r, 21, 22], v1 = [r, 11, 21] and v2 = [r, 12, 22], where ij is the identity that
    joins u_i to v_j. M has C, -S, S and C on the angles, and every identity block is +I.
    """

    u1: Matrix
    u2: Matrix
    v1: Matrix
    v2: Matrix
    theta: Vector
    c: Vector
    s: Vector


def complete_csd(
    x: Matrix, p: int, q: int, two_by_one: Callable[[Matrix, int], Factors], refine: bool, defect: float, fp: Precision
) -> CompleteFactors:
    """Transpose or swap until the left block column is the smallest dimension, as (3.ix) does.

    `defect` is about |x^H x - I|_F. With `refine`, the added columns are as accurate as those of `auto`.
    """
    m = x.shape[-1]
    if min(p, m - p) < min(q, m - q):
        # The adjoint has the middle factor M^T, which is M with the sign of S changed.
        t = complete_csd(adjoint(x), q, p, two_by_one, refine, defect, fp)
        r = t.theta.shape[-1]
        return CompleteFactors(t.v1, _negate(t.v2, r), t.u1, _negate(t.u2, r), *t[4:])
    if m - q < q:
        # Swapping both the block rows and the block columns changes the sign of S as well.
        t = complete_csd(np.roll(x, (-p, -q), axis=(1, 2)), m - p, m - q, two_by_one, refine, defect, fp)
        r = m - q
        v1 = np.concatenate([t.v2[..., :r], t.v2[..., m - p :], t.v2[..., r : m - p]], axis=2)
        return CompleteFactors(_negate(t.u2, r), t.u1, _negate(v1, r), t.v1, *t[4:])

    f = two_by_one(x[..., :q], p)
    bench = workbench(fp) if refine else Workbench(fp)
    wide = f.rounded(bench.fp)
    u1, u2 = (squared_up(u, bench, refine) for u in (wide.u1, wide.u2))
    right = column_major(bench.fp.array(x[..., q:]))
    # V2 = [-X12^H U1 S + X22^H U2 C, X12^H U1_perp, X22^H U2_perp]
    w = bench.fp.zeros(right.mT.shape, right).mT
    w[:, :p, :q], w[:, p:, :q] = wide.u1 * -wide.s[:, None], wide.u2 * wide.c[:, None]
    w[:, :p, q:p], w[:, p:, p:] = u1[..., q:], u2[..., q:]
    accurately = refine and bench.fp.bits == fp.bits and defect <= ROUGH * m**0.5 * float(fp.u)
    v2 = np.add(*bench.product(right, w, transposed=True)) if accurately else bench.inner(right, w)
    del right, w
    v2 = _polished(v2, bench) if refine else bench.basis(v2)
    return CompleteFactors(fp.array(u1), fp.array(u2), f.v1, fp.array(v2), f.theta, f.c, f.s)


def _negate(u: Matrix, r: int) -> Matrix:
    return np.concatenate([-u[..., :r], u[..., r:]], axis=2)


def _polished(u: Matrix, bench: Workbench) -> Matrix:
    """Newton-Schulz steps with an accurate Gram matrix."""
    while True:
        defect = bench.defect(u)
        size = bench.size(defect)
        defect *= 0.5
        u += bench.mul_small(u, defect)
        if not bench.fp.u < size**2 < 1:
            return u


def squared_up(u: Matrix, bench: Workbench, refine: bool) -> Matrix:
    """u with orthonormal columns appended until it is square."""
    k = u.shape[-1]
    if k == u.shape[-2]:
        return u
    extra = bench.basis(u, full=True)[..., k:]
    if refine:
        overlap = bench.difference(u, extra, 0, transposed=True)
        extra = extra + (bench.mul(extra, bench.defect(extra)) / 2 - bench.mul(u, overlap))
    return np.concatenate([u, extra], axis=-1)
