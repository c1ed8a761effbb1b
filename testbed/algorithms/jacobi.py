"""The two-sided Jacobi SVD, in the parallel ordering of Brent, Luk and Van Loan (Cornell TR 82-528, 1982).

Each round diagonalizes n/2 disjoint 2 x 2 submatrices at once. A unitary from the left makes each one
Hermitian, and a Jacobi rotation from both sides then makes it diagonal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision

MAX_SWEEPS = 60


class _Blocks(NamedTuple):
    """The matrices [[a, b], [c, d]], one for each entry of the vectors."""

    a: Vector
    b: Vector
    c: Vector
    d: Vector

    def adjoint(self) -> "_Blocks":
        return _Blocks(self.a.conj(), self.c.conj(), self.b.conj(), self.d.conj())

    def times(self, other: "_Blocks") -> "_Blocks":
        return _Blocks(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def turn_columns(self, x: Matrix, p: Vector, q: Vector) -> None:
        x[:, p], x[:, q] = x[:, p] * self.a + x[:, q] * self.c, x[:, p] * self.b + x[:, q] * self.d


def _rounds(n: int) -> Iterator[tuple[Vector, Vector]]:
    """Disjoint pairs (p, q), such that the rounds of one sweep hold every pair once."""
    seats = np.arange(n + n % 2)
    for _ in range(len(seats) - 1):
        p, q = seats[: len(seats) // 2], seats[::-1][: len(seats) // 2]
        playing = np.maximum(p, q) < n
        yield p[playing], q[playing]
        seats = np.r_[seats[0], seats[-1], seats[1:-1]]


def _phase(x: Vector, fp: Precision) -> Vector:
    """x / |x|, and 1 for 0."""
    x = np.where(x != 0, fp.ldexp(x, -fp.exponents(x)), fp.scalar(1))  # a subnormal |x| is inaccurate
    return x / np.abs(x)


def _unitary_factor(m: _Blocks, fp: Precision) -> _Blocks:
    """The polar factor of a 2 x 2 matrix is a multiple of m + phase(det m) adj(m)^H."""
    phase = _phase(m.a * m.d - m.b * m.c, fp)
    alpha, beta = m.a + phase * m.d.conj(), m.b - phase * m.c.conj()
    length = fp.column_norms(np.stack([alpha, beta]))
    alpha, beta = alpha / length, beta / length
    return _Blocks(alpha, beta, -phase * beta.conj(), phase * alpha.conj())


def _eigenvectors(h: _Blocks, fp: Precision) -> _Blocks:
    """The rotation by at most pi/4 that diagonalizes a Hermitian 2 x 2 matrix."""
    off, gap = (h.b + h.c.conj()) / 2, fp.real(h.d - h.a)
    angle = fp.atan2(np.abs(off) * 2, np.abs(gap)) / 2
    cos, sin = fp.cos(angle), fp.sin(np.where(gap < 0, -angle, angle)) * _phase(off, fp)
    return _Blocks(cos, sin, -sin.conj(), cos)


def jacobi_svd(a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Vector, Matrix]:
    """u, sigma and v of a square matrix with a real diagonal. sigma is in no order, and may have signs."""
    a, u, v = a.copy(), fp.eye(len(a), a), fp.eye(len(a), a)
    negligible = np.abs(a).max(initial=0) * fp.u
    for _ in range(MAX_SWEEPS):
        rotations = 0
        for p, q in _rounds(len(a)):
            coupled = np.maximum(np.abs(a[p, q]), np.abs(a[q, p])) > negligible
            if not coupled.any():
                continue
            p, q = p[coupled], q[coupled]
            entries = np.stack([a[p, p], a[p, q], a[q, p], a[q, q]])
            m = _Blocks(*entries / np.abs(entries).max(axis=0))
            w = _unitary_factor(m, fp)
            right = _eigenvectors(w.adjoint().times(m), fp)
            left = w.times(right)
            left.turn_columns(u, p, q)
            right.turn_columns(v, p, q)
            right.turn_columns(a, p, q)
            _Blocks(*(x.conj() for x in left)).turn_columns(a.T, p, q)
            a[p, q] = a[q, p] = fp.scalar(0)
            rotations += len(p)
        if not rotations:
            return u, fp.real(np.diagonal(a)), v
        log.count("Jacobi sweeps")
        log.count("Jacobi rotations", rotations)
    raise LinAlgError(f"the Jacobi SVD did not converge in {MAX_SWEEPS} sweeps")
