"""Proved enclosures of the angles of the nearest isometry, from any computed CSD.

docs/precisions-and-measures.md has the argument. Bounds are MPFR numbers, whose range has no limit.
"""

from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from testbed.algorithms.csd.base import Factors
from testbed.precision.arrays import Matrix, Vector, adjoint
from testbed.precision.base import Precision
from testbed.precision.mpfr import from_mpmath
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT64
from testbed.precision.workbench import GUARD_BITS, Workbench, on_workbench, split, workbench

#: Covers the relative rounding error of a norm or of a Gram matrix in float64, up to an order of 2^15.
INFLATION, MAX_ORDER = 1 + 2.0**-20, 2**15
SQUARINGS = 4
#: Up to this length of a row or a column, the products of the high parts are exact.
LONGEST = 2
_U = 2.0**-53


class Unbounded(ArithmeticError):
    """The factors are so far from a CSD that nothing follows from them."""


def _number(x: Any) -> Any:
    return from_mpmath(x) if hasattr(x, "_mpf_") else mpfr(float(x))


def _norm_bound(x: Matrix, wide: Precision) -> Any:
    """|X|_2 = |X^H X|_2^(1/2), again and again; and at last |X|_2 <= |X|_F."""
    bound, root = mpfr(INFLATION), 1
    for squarings in range(SQUARINGS + 1):
        if not x.size or not x.any():
            return mpfr(0)
        exponent = wide.exponent(x)
        x, wide = wide.to_float(wide.ldexp(x, -exponent)), FLOAT64  # Now underflow is far below the inflation.
        bound *= gmpy2.exp2(mpfr(exponent) / root) * INFLATION
        if squarings < SQUARINGS:
            x, root = FLOAT64.gram(x), 2 * root
    return bound * mpfr(float(FLOAT64.norm(x))) ** (mpfr(1) / root)


def _miss_bound(x: Matrix, y: Matrix, target: Any, bench: Workbench, bits: int) -> Any:
    """A bound on |x @ y - target|_2, with the rounding errors of forming it."""
    wide, terms = bench.fp, x.shape[1]
    if not max(bench.lengths(x.T).max(initial=0), bench.lengths(y).max(initial=0)) < LONGEST:
        raise Unbounded
    if wide is not FLOAT64:  # Each entry is rounded a few times, with the guard bits.
        rounding = gmpy2.exp2(8 - bits - GUARD_BITS) * max(len(x), terms, y.shape[1])
        return _norm_bound(wide.mul(x, y) - target, wide) + rounding
    (x_high, x_low), (y_high, y_low) = split(x), split(y)
    parts = [wide.mul(x_high, y_high) - target, wide.mul(x_high, y_low), wide.mul(x_low, y)]
    norm = wide.norm
    # Higham's gamma for a sum of this many real or complex products, in any order.
    gamma = (terms + 1) * _U * (3 if x.dtype.kind == "c" else 1)
    rounding = gamma * (norm(x_high) * norm(y_low) + norm(x_low) * norm(y)) + 3 * _U * sum(map(norm, parts))
    return _norm_bound(parts[0] + (parts[1] + parts[2]), wide) + mpfr(float(rounding) * INFLATION)


def _defect_bound(q: Matrix, bench: Workbench, bits: int) -> Any:
    bound = _miss_bound(adjoint(q), q, np.eye(q.shape[1], dtype=int), bench, bits)
    if not bound < 1:
        raise Unbounded
    return bound


class _Interval(NamedTuple):
    low: Any
    high: Any


def _singular_values(
    block: Matrix, u: Matrix, d: Vector, columns: slice, v: Matrix, distance: Any, v_defect: Any, fp: Precision
) -> list[_Interval]:
    """Enclosures for that block of the nearest isometry, ascending. `columns` are the angles that u serves."""
    bench, n = workbench(fp), v.shape[1]
    diagonal = bench.fp.zeros((u.shape[1], n), v)
    diagonal[np.arange(u.shape[1]), np.arange(n)[columns]] = d[columns]
    residual = _miss_bound(np.hstack([block, -u]), np.vstack([v, diagonal]), 0, bench, fp.bits)
    u_defect = _defect_bound(u, bench, fp.bits)
    v_low, v_high = gmpy2.sqrt(1 - v_defect), gmpy2.sqrt(1 + v_defect)
    # The last term covers underflow, and the rounding of these few lines.
    slack = residual + distance * v_high + gmpy2.exp2(-fp.bits - GUARD_BITS // 2)
    values = sorted([*(abs(_number(x)) for x in d[columns]), *[mpfr(0)] * (n - u.shape[1])])
    return [
        _Interval(
            max((x * gmpy2.sqrt(1 - u_defect) - slack) / v_high, 0), (x * gmpy2.sqrt(1 + u_defect) + slack) / v_low
        )
        for x in values
    ]


def _angle_intervals(a: Matrix, f: Factors, fp: Precision) -> list[_Interval]:
    bench, (p, k), n = workbench(fp), f.u1.shape, a.shape[1]
    a, u1, u2, v = on_workbench(fp, a, f.u1, f.u2, f.v1)
    c, s = bench.fp.array(f.c), bench.fp.array(f.s)
    try:
        a_defect, v_defect = (_defect_bound(q, bench, fp.bits) for q in (a, v))
        distance = a_defect / (2 - a_defect)
        cosines = _singular_values(a[:p], u1, c, slice(k), v, distance, v_defect, fp)[::-1]
        sines = _singular_values(a[p:], u2, s, slice(f.skip, n), v, distance, v_defect, fp)
    except Unbounded:
        cosines = sines = [_Interval(0, 1)] * n
    return [
        _Interval(gmpy2.atan2(sine.low, cosine.high), gmpy2.atan2(sine.high, cosine.low))
        for cosine, sine in zip(cosines, sines, strict=True)
    ]


def _outward(x: Any, bits: int, direction: int) -> Any:
    """To this many bits, and on the safe side of x's own last ones."""
    with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundUp if direction > 0 else gmpy2.RoundDown):
        return mpfr(x * (1 + direction * gmpy2.exp2(4 - x.precision)), bits)


def angle_bounds(a: Matrix, f: Factors, fp: Precision) -> tuple[Vector, Vector]:
    """In float64, or for a precision beyond that in its own mpmath numbers."""
    if max(a.shape) > MAX_ORDER:
        raise ValueError(f"the bounds are proved for up to {MAX_ORDER} rows, not {len(a)}")
    is_long = workbench(fp).fp is not FLOAT64
    bits = fp.bits if is_long else FLOAT64.bits
    with gmpy2.context(precision=bits + GUARD_BITS, emax=gmpy2.get_emax_max(), emin=gmpy2.get_emin_min()):
        intervals = _angle_intervals(a, f, fp)
        low, high = [_outward(x.low, bits, -1) for x in intervals], [_outward(x.high, bits, 1) for x in intervals]
    if not is_long:
        return np.array(low, float), np.array(high, float)
    own = multiprecision(bits)

    def exactly(x: Any) -> Any:
        mantissa, exponent = x.as_mantissa_exp()
        return own.context.ldexp(int(mantissa), int(exponent))

    return own.array([exactly(x) for x in low]), own.array([exactly(x) for x in high])
