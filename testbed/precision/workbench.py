"""Arithmetic that resolves errors below the unit roundoff of a precision, on matrices and stacks.

The accurate measures and the `auto` method work here. Named methods never do.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from testbed.precision import verify
from testbed.precision.arrays import Matrix, Scalar, Vector, adjoint, diagonal, hermitian_part
from testbed.precision.base import Precision
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT32, FLOAT64

GUARD_BITS = 64


def _each(kernel: Callable[..., Any], *stacks: Matrix) -> Any:
    """Apply a kernel to matrices, or to each matrix of 3-D stacks."""
    if stacks[0].ndim == 2:
        return kernel(*stacks)
    if len(stacks[0]) == 1:  # no copy
        result = kernel(*(stack[0] for stack in stacks))
        return tuple(part[None] for part in result) if isinstance(result, tuple) else result[None]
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
        return _each(self.fp.inner, a, b)

    def gram(self, a: Matrix) -> Matrix:
        return _each(self.fp.gram, a)

    def mul_small(self, a: Matrix, small: Matrix, transposed: bool = False) -> Matrix:
        """a @ small or a^H @ small, where the result only has to be right to a fraction of u."""
        return self.inner(a, small) if transposed else self.mul(a, small)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        return _each(self.fp.eigh, a)

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        return _each(lambda x: self.fp.svd(x, full), a)

    def basis(self, a: Matrix, full: bool = False) -> Matrix:
        """The q of a QR factorization whose r has a nonnegative diagonal."""
        return _each(lambda x: self.fp.qr(x, full)[0], a)

    def lengths(self, a: Matrix) -> Vector:
        """The norm of each column."""
        return self.fp.column_norms(a)

    def size(self, a: Matrix) -> Scalar:
        """The Frobenius norm; for a stack, the largest one."""
        if a.ndim == 2 or len(a) == 1:
            return self.fp.norm(a)
        return self.lengths(self.lengths(a).T).max(initial=0)

    # The accurate operations. Rows and columns along a summed index must have norm at most about 1.

    def product(self, a: Matrix, b: Matrix, transposed: bool = False) -> tuple[Matrix, Matrix]:
        """Two terms, the second small, whose sum is a @ b, or a^H @ b."""
        product = self.inner(a, b) if transposed else self.mul(a, b)
        return product, product * 0

    def difference(self, a: Matrix, b: Matrix, target: Any, transposed: bool = False) -> Matrix:
        """a @ b - target, or a^H @ b - target."""
        high, low = self.product(a, b, transposed)
        high -= target
        high += low
        return high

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


def _many_small(a: Matrix) -> bool:
    return a.ndim == 3 and len(a) != 1 and a.shape[2] <= 64


class HardwareWorkbench(Workbench):
    """float64. Stacks of small matrices go to NumPy's kernels, which loop over them in C."""

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return a @ b if _many_small(a) else super().mul(a, b)

    def inner(self, a: Matrix, b: Matrix) -> Matrix:
        return adjoint(a) @ b if _many_small(a) else super().inner(a, b)

    def gram(self, a: Matrix) -> Matrix:
        return adjoint(a) @ a if _many_small(a) else super().gram(a)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        if not _many_small(a):
            return super().eigh(a)
        try:
            values, v = np.linalg.eigh(a)
        except LinAlgError:  # It does not say which matrix failed.
            return super().eigh(a)
        for i in np.flatnonzero(~verify.is_eigh(a, values, v, np.matmul, self.inner)):
            values[i], v[i] = FLOAT64.sure_eigh(a[i])
        return values, v

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        if not _many_small(a):
            return super().svd(a, full)
        try:
            u, sigma, vh = np.linalg.svd(a, full_matrices=full)
        except LinAlgError:
            return super().svd(a, full)
        v = adjoint(vh)
        for i in np.flatnonzero(~verify.is_svd(a, u, sigma, v, np.matmul, self.inner)) if a.size else ():
            u[i], sigma[i], v[i] = FLOAT64.sure_svd(a[i], full)
        return u, sigma, v

    def basis(self, a: Matrix, full: bool = False) -> Matrix:
        if not _many_small(a):
            return super().basis(a, full)
        q, r = np.linalg.qr(a, mode="complete" if full else "reduced")
        signs = np.where(np.diagonal(r, axis1=-2, axis2=-1).real < 0, -1.0, 1.0)
        q[..., : signs.shape[-1]] *= signs[..., None, :]
        return q

    def lengths(self, a: Matrix) -> Vector:
        parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)
        return np.sqrt(sum(np.einsum("...ij,...ij->...j", part, part) for part in parts))


def _split(x: Matrix) -> tuple[Matrix, Matrix]:
    """x = high + low, with high a multiple of 2^-25: products and sums of high parts are exact."""
    rounder = 1.5 * 2**27 * (1 + 1j if x.dtype.kind == "c" else 1)
    high = x + rounder
    high -= rounder
    return high, x - high


class SplittingWorkbench(HardwareWorkbench):
    """For float64 itself, which has no guard bits: an accurate product costs three ordinary ones."""

    def mul_small(self, a: Matrix, small: Matrix, transposed: bool = False) -> Matrix:
        if small.shape[-1] < 128 or self.size(small) > 2**-32:
            return super().mul_small(a, small, transposed)
        # Single precision is enough, and twice as fast. The scaling keeps clear of its underflow.
        scaled = np.multiply(
            small, 2.0**52, out=np.empty_like(small, np.complex64 if small.dtype.kind == "c" else np.float32)
        )
        product = _each(FLOAT32.inner if transposed else FLOAT32.mul, FLOAT32.array(a), scaled)
        return np.multiply(product, np.float64(2.0**-52))

    def product(self, a: Matrix, b: Matrix, transposed: bool = False) -> tuple[Matrix, Matrix]:
        (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
        mul = self.inner if transposed else self.mul
        low = mul(a_high, b_low)
        if _many_small(a):
            low += mul(a_low, b)
        else:
            low = _each(lambda x, y, z: FLOAT64.gemm(x, y, 2 * transposed, 0, z), a_low, b, low)
        del a_low, b_low
        return mul(a_high, b_high), low

    def scaled(self, u: Matrix, c: Vector) -> tuple[Matrix, Any]:
        (high, low), (c_high, c_low) = _split(u), _split(c[..., None, :])
        low *= c_high
        low += u * c_low
        high *= c_high
        return high, low

    def defect(self, u: Matrix) -> Matrix:
        high, low = _split(u)
        # u^H u is high^H high plus the Hermitian part of low^H (high + u).
        if _many_small(u) or not u.size:
            return super().defect(high) - hermitian_part(self.inner(low, high + u))
        return _each(lambda x, y, z: FLOAT64.shifted_gram(x, -1, 1, (y, z)), high, low, high + u)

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
    return _workbench(fp.bits, fp.bits <= FLOAT64.bits and np.asarray(fp.u).dtype.kind == "f")
