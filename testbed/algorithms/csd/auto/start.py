"""A CSD for the price of one Hermitian eigendecomposition.

The eigenvectors V of A2^H A2 make the columns of A1 V and of A2 V orthogonal up to rounding.
Normalizing them gives U1 and U2, except where they are short. As in Van Loan's algorithm, those go
through an SVD; but since refinement follows, "short" can mean 1/100 in place of 1/sqrt(2).
"""

import numpy as np

from testbed.algorithms.csd.base import Factors, Problem
from testbed.precision.arrays import Matrix, Vector, groups
from testbed.precision.workbench import Workbench

#: Normalizing columns of this length loses at most 1/SHORT^2 in orthogonality.
SHORT = 0.01


def quick_start(problem: Problem, bench: Workbench) -> Factors:
    """Factors with orthogonality near u / SHORT^2 and a residual near u / SHORT."""
    r = problem.rank
    if r == problem.n:
        v = bench.eigh(bench.gram(problem.a2))[1]
    else:  # Eigenvalues 1 + sin^2 for the row space, and 0 for the null space.
        v = bench.eigh(bench.gram(problem.a2) + bench.gram(problem.a))[1][..., -r:].copy()
    x1, x2 = bench.mul(problem.a1, v), bench.mul(problem.a2, v)
    c, s = _lengths(x1, bench), _lengths(x2, bench)
    short = np.stack([(c < SHORT).sum(axis=-1), (s < SHORT).sum(axis=-1)], axis=-1)
    if not short.any():
        x1 /= c[:, None]
        x2 /= s[:, None]
        return Factors(x1, x2, v, bench.fp.atan2(s, c), c, s)

    for (k1, k2), part in groups(short):
        y1, y2, w, c_part, s_part = x1[part], x2[part], v[part], c[part], s[part]
        # An SVD at one end turns the long columns of the other block, so both come before any normalizing.
        tail1 = _diagonalize_tail(y1, c_part, k1, (y2, w), bench)
        tail2 = _diagonalize_tail(y2[..., ::-1], s_part[:, ::-1], k2, (y1[..., ::-1], w[..., ::-1]), bench)
        _finish(y1, c_part, k1, tail1, bench)
        _finish(y2[..., ::-1], s_part[:, ::-1], k2, tail2, bench)
        x1[part], x2[part], v[part], c[part], s[part] = y1, y2, w, c_part, s_part
    u1, u2 = x1[..., : problem.p], x2[..., max(r - x2.shape[1], 0) :]
    return Factors(u1, u2, v, bench.fp.atan2(s, c), c, s)


def _lengths(x: Matrix, bench: Workbench) -> Vector:
    return bench.fp.sqrt(bench.fp.real(np.einsum("bij,bij->bj", x.conj(), x)))


def _diagonalize_tail(x: Matrix, lengths: Vector, k: int, others: tuple[Matrix, ...], bench: Workbench) -> Matrix:
    """Take the SVD of the last k columns of x, clear of the long ones, and return its left vectors."""
    rows, j = x.shape[1], x.shape[2] - k
    if k == 0 or rows <= j:
        lengths[:, j:] *= 0
        return x[..., :0]
    long, tail = np.ascontiguousarray(x[..., :j]), x[..., j:].copy()
    tail -= bench.mul(long, bench.inner(long, tail) / (lengths[:, :j, None] ** 2))
    u, sigma, w = bench.svd(tail, full=rows < k)
    for other in others:
        other[..., j:] = bench.mul(other[..., j:].copy(), w)
    kept = min(k, rows - j)
    lengths[:, j:] *= 0
    lengths[:, j : j + kept] = sigma[:, :kept]
    return u[..., :kept]


def _finish(x: Matrix, lengths: Vector, k: int, tail: Matrix, bench: Workbench) -> None:
    """Overwrite x with the left vectors."""
    j = x.shape[2] - k
    end = j + tail.shape[2]
    lengths[:, :j] = _lengths(x[..., :j], bench)
    x[..., :j] /= lengths[:, None, :j]
    x[..., j:end] = tail
    # The left vector of a negligible singular value is arbitrary, and need not be clear of the others.
    if end > j and lengths[:, end - 1].min() < SHORT**3:
        x[..., j:end] = bench.basis(x[..., :end])[..., j:]
