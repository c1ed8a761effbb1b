"""The SVD and the Hermitian eigendecomposition by implicitly shifted QR iteration.

mpmath has both, but ties its iteration limits to the number of decimal digits and so gives up at low
precision, and it works on its own slow matrix type. The matrix is scaled to entries near 1 first, so that
tolerances and shifts stay inside a narrow exponent range.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.linalg import LinAlgError

from testbed.precision.arrays import Bidiagonal, Matrix, Scalar, Vector, adjoint, rotate
from testbed.precision.portable import householder

if TYPE_CHECKING:
    from testbed.precision.base import Precision

SWEEPS_PER_VALUE = 60
#: In unit roundoffs. Between equal diagonal entries, no shift can shrink an entry of an ulp or two.
NEGLIGIBLE = 4


def _unreduced_blocks(e: Vector, tolerance: Scalar) -> Iterator[tuple[int, int]]:
    """First and last index of the lowest unreduced block, again and again as the caller shrinks e."""
    last = len(e)
    for _ in range(SWEEPS_PER_VALUE * (len(e) + 1)):
        while last > 0 and abs(e[last - 1]) <= tolerance:
            last -= 1
        if last == 0:
            return
        first = last - 1
        while first > 0 and abs(e[first - 1]) > tolerance:
            first -= 1
        if first > 0:
            e[first - 1] *= 0
        yield first, last
    raise LinAlgError("QR iteration did not converge")


def _wilkinson_shift(a: Scalar, b: Scalar, c: Scalar, fp: Precision) -> Scalar:
    """The eigenvalue of [[a, b], [b, c]] nearer to c."""
    half = (a - c) / 2
    root = fp.givens(half, b)[2]
    return c if root == 0 else c - b * (b / (half + root if half >= 0 else half - root))


def _rotator(q: Matrix, fp: Precision) -> Callable[[int, int, Scalar, Scalar], tuple[Scalar, Scalar, Scalar]]:
    """A function that forms the Givens rotation of (x, y) and applies it to columns i and j of q."""

    def turn(i: int, j: int, x: Scalar, y: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        c, s, r = fp.givens(x, y)
        rotate(q[:, i], q[:, j], c, s)
        return c, s, r

    return turn


def eigh(a: Matrix, fp: Precision) -> tuple[Vector, Matrix]:
    exponent = fp.safe_exponent(a)
    q, d, e = householder.tridiagonalize(fp.ldexp(a, -exponent), fp)
    z = fp.eye(len(a))
    turn = _rotator(z, fp)
    for first, last in _unreduced_blocks(e, np.abs(np.concatenate([d, e])).max(initial=0) * fp.u * NEGLIGIBLE):
        x, bulge = d[first] - _wilkinson_shift(d[last - 1], e[last - 1], d[last], fp), e[first]
        for k in range(first, last):
            c, s, r = turn(k, k + 1, x, bulge)
            if k > first:
                e[k - 1] = r
            t = (d[k + 1] - d[k]) * s + 2 * c * e[k]
            d[k], d[k + 1], e[k] = d[k] + s * t, d[k + 1] - s * t, c * t - e[k]
            if k + 1 < last:
                x, bulge, e[k + 1] = e[k], s * e[k + 1], c * e[k + 1]
    order = np.argsort(d, kind="stable")
    return fp.ldexp(d[order], exponent), fp.mul(q, z[:, order])


def _bidiagonal_svd(b: Bidiagonal, u: Matrix, v: Matrix, fp: Precision) -> tuple[Matrix, Vector, Matrix]:
    """Golub-Kahan-Reinsch iteration. The rotations are applied to u and v, which may have no rows."""
    d, e = b
    left, right = _rotator(u, fp), _rotator(v, fp)
    tolerance = np.abs(np.concatenate([d, e])).max(initial=0) * fp.u * NEGLIGIBLE
    for first, last in _unreduced_blocks(e, tolerance):
        zero = next((k for k in range(first, last) if abs(d[k]) <= tolerance), None)
        if zero is not None:  # Chase e[zero] out along its row, which splits the block.
            bulge, e[zero], d[zero] = e[zero], e[zero] * 0, d[zero] * 0
            for k in range(zero + 1, last + 1):
                c, s, d[k] = left(k, zero, d[k], bulge)
                if k < last:
                    bulge, e[k] = -s * e[k], c * e[k]
            continue
        # The smaller singular value of the trailing 2 x 2 block, formed without squares that could cancel.
        f, g, h = abs(d[last - 1]), e[last - 1], abs(d[last])
        shift = 2 * f * (h / (fp.givens(f + h, g)[2] + fp.givens(f - h, g)[2]))
        x, bulge = (d[first] - shift) * (1 + shift / d[first]), e[first]
        for k in range(first, last):
            c, s, r = right(k, k + 1, x, bulge)
            if k > first:
                e[k - 1] = r
            x, e[k], bulge, d[k + 1] = c * d[k] + s * e[k], c * e[k] - s * d[k], s * d[k + 1], c * d[k + 1]
            c, s, d[k] = left(k, k + 1, x, bulge)
            e[k], d[k + 1] = c * e[k] + s * d[k + 1], c * d[k + 1] - s * e[k]
            if k + 1 < last:
                x, bulge, e[k + 1] = e[k], s * e[k + 1], c * e[k + 1]
    v[:, d < 0] *= -1
    order = np.argsort(-np.abs(d), kind="stable")
    return u[:, order], np.abs(d)[order], v[:, order]


def svd(a: Matrix, fp: Precision, full: bool) -> tuple[Matrix, Vector, Matrix]:
    m, n = a.shape
    if m < n:
        v, sigma, u = svd(adjoint(a), fp, full)
        return u, sigma, v
    exponent = fp.safe_exponent(a)
    p, b, q = householder.bidiagonalize(fp.ldexp(a, -exponent), fp, full)
    u, sigma, v = _bidiagonal_svd(b, fp.eye(n), fp.eye(n), fp)
    p[:, :n] = fp.mul(p[:, :n], u)
    return p, fp.ldexp(sigma, exponent), fp.mul(q, v)


def svdvals(a: Matrix, fp: Precision) -> Vector:
    exponent = fp.safe_exponent(a)
    a = fp.ldexp(a, -exponent)
    _, b, _ = householder.reduce_to_bands(a if len(a) >= a.shape[1] else adjoint(a), fp)
    no_rows = fp.zeros((0, len(b.d)))
    return fp.ldexp(_bidiagonal_svd(b, no_rows, no_rows, fp)[1], exponent)
