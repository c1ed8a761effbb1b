"""The generalized SVD, by section 1 of Van Loan (1984) with the rescaling in section 2 of Sutton (2013)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed.algorithms.csd.base import Problem
from testbed.algorithms.csd.complete import squared_up
from testbed.algorithms.diagnostics import Diagnostics
from testbed.api.csd import choose_method, diagonal_matrix, solve_stack
from testbed.api.inputs import as_arrays, rank_tolerance, require_matrices
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision
from testbed.precision.scaling import unit_exponent
from testbed.precision.workbench import Workbench, workbench
from testbed.user.naming import MethodLike


@dataclass(frozen=True, eq=False)
class GSVD:
    """a = u @ c @ x^H and b = v @ s @ x^H."""

    u: Matrix
    v: Matrix
    x: Matrix
    c: Matrix
    s: Matrix
    #: The generalized singular values c_i / s_i, ascending; inf where s_i is zero. Where it is
    #: zero only up to rounding, as for most singular b, the value is huge but finite.
    values: Vector
    #: The numerical rank of a stacked on b, which is the number of values.
    rank: int
    diagnostics: Diagnostics


def _range(m: Matrix, rtol: Any, bench: Workbench, full: bool) -> tuple[Matrix, Matrix]:
    """Equation (1.2): an orthonormal basis of the numerical range of m, and, if `full`, of its null space."""
    q, sigma, z = bench.svd(m, full=full and len(m) < m.shape[1])
    rank = int((sigma > sigma.max(initial=0) * rtol).sum())
    q, sigma = q[:, :rank], sigma[:rank]
    # The SVD leaves its backward error in q. Where sigma allows, tilt q back into the range of m.
    safe = int((sigma > sigma.max(initial=0) * bench.fp.sqrt(bench.fp.u) * 1000).sum())
    miss = bench.mul(m, z[:, :safe]) - q[:, :safe] * sigma[:safe]
    q[:, :safe] += (miss - bench.mul(q, bench.inner(q, miss))) / sigma[:safe]
    return q, z[:, rank:]


def _unscale(
    c: Vector, s: Vector, x: Matrix, alpha: int, beta: int, fp: Precision, wide: Precision
) -> tuple[Vector, Vector, Matrix]:
    """Take 2^alpha into c and 2^beta into s, and restore c^2 + s^2 = 1 by scaling the columns of x."""
    if alpha < beta:
        s, c, x = _unscale(s, c, x, beta, alpha, fp, wide)
        return c, s, x
    shared = c > 0  # the other columns belong to the smaller matrix alone, and take its scale
    if fp.ldexp(fp.u, beta - alpha + 1) == 0 and (shared & (s > fp.u)).any():
        raise ValueError(
            f"the norms of a and b differ by 2^{alpha - beta}, too much for c and s in {fp.name}; rescale one"
        )
    s = np.where(shared, wide.ldexp(s, beta - alpha), s)
    larger = np.maximum(c, s)
    lengths = larger * wide.sqrt((c / larger) ** 2 + (s / larger) ** 2)
    x = x * lengths
    x[:, shared], x[:, ~shared] = wide.ldexp(x[:, shared], alpha), wide.ldexp(x[:, ~shared], beta)
    return c / lengths, s / lengths, x


def gsvd(
    a: Any,
    b: Any,
    method: MethodLike = "auto",
    precision: str | Precision | None = None,
    *,
    rtol: float | None = None,
    full_matrices: bool = False,
) -> GSVD:
    """The generalized singular value decomposition of two matrices with the same number of columns.

    Each matrix is reproduced relative to its own norm. c^T c + s^T s = I, and as in MATLAB s is nonzero on
    its main diagonal, and c on the diagonal that ends in the column of the last value.

    Norms so far apart that c or s would underflow, 1e38 in float32, raise a ValueError.

    Args:
        a, b: Matrices of shapes (m, n) and (p, n), of any ranks.
        method, precision: As for `csd`.
        rtol: With a and b scaled to about equal norms and stacked, singular values up to rtol times the
            largest count as zero. The default is 2 u max(m + p, n), but at most sqrt(u).
        full_matrices: Make u, v and x square, with x nonsingular, and pad c and s with zeros. By default
            x has `rank` columns, and u and v have at most that many.
    """
    fp, (a, b) = as_arrays(precision, a=a, b=b)
    require_matrices(a=a, b=b)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"a and b must have the same number of columns, not {a.shape[1]} and {b.shape[1]}")
    chosen, log = choose_method(method, False, fp), Diagnostics()
    bench = workbench(fp) if chosen.refines else Workbench(fp)
    wide = bench.fp
    a, b = wide.array(a), wide.array(b)
    alpha, beta = unit_exponent(a, wide), unit_exponent(b, wide)
    m = np.vstack([wide.ldexp(b, -beta), wide.ldexp(a, -alpha)])  # b on top puts the values in ascending order

    with log.listening():
        q, null = _range(m, rank_tolerance(rtol, m.shape, fp), bench, full_matrices)
    rank = q.shape[1]
    f = solve_stack(chosen, Problem(q[None], len(b), rank, defect=0.0), fp, log).at(0).rounded(wide)
    v, u = f.u1, f.u2
    # A zero matrix has no scale of its own, and its computed sines or cosines are pure rounding error.
    s, c = f.c * bool(b.any()), f.s * bool(a.any())
    x = wide.zeros((m.shape[1], rank), m)
    x[:, : v.shape[1]] += bench.inner(m[: len(b)], v) * s[: v.shape[1]]
    x[:, f.skip :] += bench.inner(m[len(b) :], u) * c[f.skip :]

    c, s, x = _unscale(c, s, x, alpha, beta, fp, wide)
    with np.errstate(over="ignore"):
        values = fp.array(np.maximum.accumulate(np.where(s > 0, c / np.where(s > 0, s, 1), np.inf)))

    if full_matrices:
        u, v = (squared_up(w, bench, chosen.refines) for w in (u, v))
        # Any nonzero multiple of the null space will do. One of the size of x keeps x well conditioned.
        x = np.hstack([x, null * (np.abs(x).max() if rank else 1)])
    padding = x.shape[1] - rank
    c, s = (
        np.hstack([diagonal_matrix(d, w.shape[1], offset, wide), wide.zeros((w.shape[1], padding))])
        for d, w, offset in ((c, u, f.skip), (s, v, 0))
    )
    return GSVD(fp.array(u), fp.array(v), fp.array(x), fp.array(c), fp.array(s), values, rank, log)
