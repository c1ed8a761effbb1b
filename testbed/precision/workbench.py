"""Arithmetic that resolves errors below the unit roundoff of a precision, on matrices and stacks.

The accurate measures and the `auto` method work here. Named methods never do.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from testbed.precision.arrays import Matrix, Vector, adjoint, diagonal
from testbed.precision.base import Precision
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT64

GUARD_BITS = 64


def _each(kernel: Callable[..., Any], *stacks: Matrix) -> Any:
    """Apply a kernel to matrices, or to each matrix of 3-D stacks."""
    if stacks[0].ndim == 2:
        return kernel(*stacks)
    results = [kernel(*matrices) for matrices in zip(*stacks, strict=True)]
    if isinstance(results[0], tuple):
        return tuple(np.stack(part) for part in zip(*results, strict=True))
    return np.stack(results)


class Workbench:
    """Gets its accuracy from guard bits: `fp` is wider than the precision under study."""

    def __init__(self, fp: Precision) -> None:
        self.fp = fp

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return _each(self.fp.mul, a, b)

    def inner(self, a: Matrix, b: Matrix) -> Matrix:
        return self.mul(adjoint(a), b)

    def gram(self, a: Matrix) -> Matrix:
        return self.inner(a, a)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        return _each(self.fp.eigh, a)

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        return _each(lambda x: self.fp.svd(x, full), a)

    def basis(self, a: Matrix, full: bool = False) -> Matrix:
        """The q of a QR factorization whose r has a nonnegative diagonal."""
        return _each(lambda x: self.fp.qr(x, full)[0], a)

    def sizes(self, a: Matrix) -> Vector:
        """The Frobenius norm of each matrix of a stack."""
        return _each(lambda x: np.array(self.fp.norm(x)), a)

    # The accurate operations. Rows and columns along a summed index must have norm at most about 1.

    def difference(self, a: Matrix, b: Matrix, target: Any) -> Matrix:
        """a @ b - target."""
        return self.mul(a, b) - target

    def scaled(self, u: Matrix, c: Vector) -> tuple[Matrix, Any]:
        """Two terms, the second small, whose sum is u diag(c)."""
        product = u * c[..., None, :]
        return product, product * 0

    def defect(self, u: Matrix) -> Matrix:
        """I - u^H u."""
        defect = -self.gram(u)
        diagonal(defect)[...] += 1
        return defect

    def circle_defect(self, c: Vector, s: Vector) -> Vector:
        """1 - c^2 - s^2."""
        return 1 - c * c - s * s


class HardwareWorkbench(Workbench):
    """float64, with NumPy's kernels: they take whole stacks, and a hot path should stay in one BLAS."""

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return a @ b

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        return np.linalg.eigh(a)

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        try:
            u, sigma, vh = np.linalg.svd(a, full_matrices=full)
        except np.linalg.LinAlgError:
            return super().svd(a, full)
        return u, sigma, adjoint(vh)

    def basis(self, a: Matrix, full: bool = False) -> Matrix:
        q, r = np.linalg.qr(a, mode="complete" if full else "reduced")
        signs = np.where(np.diagonal(r, axis1=-2, axis2=-1).real < 0, -1.0, 1.0)
        q[..., : signs.shape[-1]] *= signs[..., None, :]
        return q

    def sizes(self, a: Matrix) -> Vector:
        entries = a.reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1])
        return np.sqrt(np.vecdot(entries, entries).real)


def _split(x: Matrix) -> tuple[Matrix, Matrix]:
    """x = high + low, with high a multiple of 2^-25: products and sums of high parts are exact."""
    rounder = 1.5 * 2**27 * (1 + 1j if x.dtype.kind == "c" else 1)
    high = x + rounder
    high -= rounder
    return high, x - high


class SplittingWorkbench(HardwareWorkbench):
    """For float64 itself, which has no guard bits: an accurate product costs three ordinary ones."""

    def difference(self, a: Matrix, b: Matrix, target: Any) -> Matrix:
        (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
        result = a_high @ b_high
        result -= target
        small = a_high @ b_low
        small += a_low @ b
        result += small
        return result

    def scaled(self, u: Matrix, c: Vector) -> tuple[Matrix, Any]:
        (high, low), (c_high, c_low) = _split(u), _split(c[..., None, :])
        low *= c_high
        low += u * c_low
        high *= c_high
        return high, low

    def defect(self, u: Matrix) -> Matrix:
        high, low = _split(u)
        defect = super().defect(high)
        high += u  # 2 high + low, so that the Hermitian part of low^H high is all that remains
        cross = self.inner(low, high)
        cross *= 0.5
        defect -= cross + adjoint(cross)
        return defect

    def circle_defect(self, c: Vector, s: Vector) -> Vector:
        (c_high, c_low), (s_high, s_low) = _split(c), _split(s)
        return (1 - c_high**2 - s_high**2) - (c_low * (c + c_high) + s_low * (s + s_high))


@cache
def _workbench(bits: int, hardware: bool) -> Workbench:
    if not hardware:
        return Workbench(multiprecision(bits + GUARD_BITS))
    return HardwareWorkbench(FLOAT64) if bits <= 24 else SplittingWorkbench(FLOAT64)


def workbench(fp: Precision) -> Workbench:
    """The workbench for values of this precision. Bring them in with `bench.fp.array`."""
    return _workbench(fp.bits, fp.bits <= FLOAT64.bits and isinstance(fp.u, np.floating))
