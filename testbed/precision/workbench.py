"""Arithmetic that resolves errors below the unit roundoff of a precision, on matrices and stacks.

The accurate measures and the `auto` method work here. Named methods never do.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from testbed.precision import verify
from testbed.precision.arrays import Matrix, Pair, Scalar, Vector, adjoint, diagonal, hermitian_part
from testbed.precision.base import Precision
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT32, FLOAT64, from_upper

GUARD_BITS = 64
#: Up to this many entries a product runs on one thread, so that NumPy's BLAS does not compete with SciPy's.
ONE_THREAD = 1024
#: From this order on, products in single precision pay for the conversion.
SINGLE_FROM = 128
#: A norm is computed up to this order, and beyond it estimated by this many steps of the power method.
SMALL_ORDER, POWER_STEPS = 32, 4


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

    def outer(self, a: Matrix, b: Matrix) -> Matrix:
        return _each(self.fp.outer, a, b)

    def gram(self, a: Matrix) -> Matrix:
        return _each(self.fp.gram, a)

    def plain(self, a: Matrix) -> Matrix:
        """In float64, for decisions."""
        return self.fp.to_float(a) if a.dtype == object else a

    def mul_small(self, a: Matrix, small: Matrix, transposed: bool = False) -> Matrix:
        """a @ small or a^H @ small, where the result only has to be right to a fraction of u."""
        return self.inner(a, small) if transposed else self.mul(a, small)

    def mul_by_small(self, small: Matrix, a: Matrix) -> Matrix:
        """small @ a, likewise."""
        return self.mul(small, a)

    def congruence_small(self, v: Matrix, small: Matrix, inverse: bool) -> Matrix:
        """v^H small v, or v small v^H, likewise."""
        return self.outer(self.mul(v, small), v) if inverse else self.inner(v, self.mul(small, v))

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

    def norm_estimate(self, a: Matrix) -> Vector:
        """For each matrix of a stack, a lower bound on its 2-norm that is seldom a fifth too small."""
        if not a.size:
            return self.fp.zeros(len(a))
        exponent, bench = self.fp.exponent(a), workbench(FLOAT64)
        x = self.plain(self.fp.ldexp(a, -exponent))
        if x.shape[2] <= SMALL_ORDER:
            squares = np.linalg.eigvalsh(bench.gram(x))[:, -1]
        else:
            y = np.repeat(verify.probes(x.shape[2], x.dtype)[None], len(x), axis=0)
            for _ in range(POWER_STEPS):
                y = bench.inner(x, bench.mul(x, y / np.maximum(bench.lengths(y), np.finfo(float).tiny)[:, None]))
            squares = bench.lengths(y).max(axis=1)
        return self.fp.ldexp(self.fp.array(np.sqrt(np.abs(squares))), exponent)

    # The accurate operations. Rows and columns along a summed index must have norm at most about 1.

    def product(self, a: Matrix, b: Matrix, transposed: bool = False) -> Pair:
        """a @ b, or a^H @ b."""
        product = self.inner(a, b) if transposed else self.mul(a, b)
        return Pair(product, product * 0)

    def difference(self, a: Matrix, b: Matrix, target: Any, transposed: bool = False) -> Matrix:
        """a @ b - target, or a^H @ b - target."""
        high, low = self.product(a, b, transposed)
        high -= target
        high += low
        return high

    def accurate_inner(self, a: Matrix, b: Matrix) -> Matrix:
        high, low = self.product(a, b, transposed=True)
        high += low
        return high

    def accurate_lengths(self, a: Matrix) -> Vector:
        return self.lengths(a)

    def added_gram(self, slab: Matrix, total: Pair | None) -> Pair:
        """A step towards the Gram matrix of slabs that lie one above the other. `finished_gram` ends it."""
        gram = self.gram(slab)
        return Pair(gram + total.high, total.low) if total else Pair(gram, gram * 0)

    def finished_gram(self, total: Pair) -> Pair:
        return total

    def multiplier(self, m: Pair, exponent: int) -> Callable[[Matrix], Matrix]:
        """From a to a @ m, rounded once. The product of a row's length and a column's is at most 2^exponent."""
        whole = m.high + m.low
        return lambda a: self.mul(a, whole)

    def scaled(self, u: Matrix, c: Vector) -> Pair:
        """u diag(c)."""
        product = u * c[..., None, :]
        return Pair(product, product * 0)

    def defect(self, u: Matrix) -> Matrix:
        """I - u^H u."""
        defect = -self.gram(u)
        diagonal(defect)[...] += 1
        return defect

    def circle_defect(self, c: Vector, s: Vector) -> Vector:
        """1 - c^2 - s^2."""
        return 1 - c * c - s * s


def _is_small(a: Matrix) -> bool:
    """Whether it is a stack for NumPy's kernels: they loop in C, and cost less to call than SciPy's."""
    return a.ndim == 3 and (a.shape[2] <= 64 if len(a) != 1 else a.size <= ONE_THREAD)


class HardwareWorkbench(Workbench):
    """float64. Stacks of small matrices go to NumPy's kernels, which loop over them in C."""

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return a @ b if _is_small(a) else super().mul(a, b)

    def inner(self, a: Matrix, b: Matrix) -> Matrix:
        return adjoint(a) @ b if _is_small(a) else super().inner(a, b)

    def outer(self, a: Matrix, b: Matrix) -> Matrix:
        return a @ adjoint(b) if _is_small(a) else super().outer(a, b)

    def gram(self, a: Matrix) -> Matrix:
        return adjoint(a) @ a if _is_small(a) else super().gram(a)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        if len(a) == 1 or not _is_small(a):
            return super().eigh(a)
        try:
            values, v = np.linalg.eigh(a)
        except LinAlgError:  # It does not say which matrix failed.
            return super().eigh(a)
        for i in np.flatnonzero(~verify.is_eigh(a, values, v, np.matmul, self.inner)):
            values[i], v[i] = FLOAT64.sure_eigh(a[i])
        return values, v

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        if len(a) == 1 or not _is_small(a):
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
        if len(a) == 1 or not _is_small(a):
            return super().basis(a, full)
        q, r = np.linalg.qr(a, mode="complete" if full else "reduced")
        signs = np.where(np.diagonal(r, axis1=-2, axis2=-1).real < 0, -1.0, 1.0)
        q[..., : signs.shape[-1]] *= signs[..., None, :]
        return q

    def lengths(self, a: Matrix) -> Vector:
        return np.sqrt(_column_dots(a, a))


def _column_dots(a: Matrix, b: Matrix) -> Vector:
    """The real part of the inner product of each column of a with that of b."""
    dots = np.einsum("...ij,...ij->...j", a.real, b.real)
    return dots + np.einsum("...ij,...ij->...j", a.imag, b.imag) if a.dtype.kind == "c" else dots


def split(x: Matrix) -> tuple[Matrix, Matrix]:
    """x = high + low, with high a multiple of 2^-25: products and sums of high parts are exact."""
    rounder = 1.5 * 2**27 * (1 + 1j if x.dtype.kind == "c" else 1)
    high = x + rounder
    high -= rounder
    return high, x - high


def _to_single(small: Matrix) -> Matrix:
    """Scaled, to keep clear of single precision's underflow."""
    return np.multiply(
        small, 2.0**52, out=np.empty_like(small, np.complex64 if small.dtype.kind == "c" else np.float32)
    )


def _from_single(product: Matrix) -> Matrix:
    return np.multiply(product, np.float64(2.0**-52))


class SplittingWorkbench(HardwareWorkbench):
    """For float64 itself, which has no guard bits: an accurate product costs three ordinary ones."""

    def _fits_single(self, small: Matrix) -> bool:
        """Whether single precision, which is twice as fast, is enough for a product with it."""
        return min(small.shape[-2:]) >= SINGLE_FROM and bool(self.size(small) <= 2**-32)

    def mul_small(self, a: Matrix, small: Matrix, transposed: bool = False) -> Matrix:
        if not self._fits_single(small):
            return self.inner(a, small) if transposed else self.mul(a, small)
        return _from_single(_each(FLOAT32.inner if transposed else FLOAT32.mul, FLOAT32.array(a), _to_single(small)))

    def mul_by_small(self, small: Matrix, a: Matrix) -> Matrix:
        if not self._fits_single(small):
            return self.mul(small, a)
        return _from_single(_each(FLOAT32.mul, _to_single(small), FLOAT32.array(a)))

    def congruence_small(self, v: Matrix, small: Matrix, inverse: bool) -> Matrix:
        if not self._fits_single(small):
            return super().congruence_small(v, small, inverse)
        return _from_single(Workbench(FLOAT32).congruence_small(FLOAT32.array(v), _to_single(small), inverse))

    def accurate_lengths(self, a: Matrix) -> Vector:
        high, low = split(a)
        return np.sqrt(_column_dots(high, high) + _column_dots(low, high + a))

    def added_gram(self, slab: Matrix, total: Pair | None) -> Pair:
        """The upper triangles."""
        high, low = split(slab)
        exact, small = total or (None, None)
        return Pair(FLOAT64.upper_gram(high, None, exact), FLOAT64.upper_gram(low, np.add(high, slab, out=high), small))

    def finished_gram(self, total: Pair) -> Pair:
        return Pair(*map(from_upper, total))

    def multiplier(self, m: Pair, exponent: int) -> Callable[[Matrix], Matrix]:
        m_high = split(m.high * 2.0**-exponent)[0] * 2.0**exponent
        m_low, whole = (m.high - m_high) + m.low, m.high + m.low

        def multiply(a: Matrix) -> Matrix:
            a_high, a_low = split(a)
            low = FLOAT64.gemm(a_low, whole, add_to=FLOAT64.mul(a_high, m_low))
            low += FLOAT64.mul(a_high, m_high)
            return low

        return multiply

    def product(self, a: Matrix, b: Matrix, transposed: bool = False) -> Pair:
        (a_high, a_low), (b_high, b_low) = split(a), split(b)
        mul = self.inner if transposed else self.mul
        low = mul(a_high, b_low)
        if _is_small(a):
            low += mul(a_low, b)
        else:
            low = _each(lambda x, y, z: FLOAT64.gemm(x, y, 2 * transposed, 0, z), a_low, b, low)
        del a_low, b_low
        return Pair(mul(a_high, b_high), low)

    def scaled(self, u: Matrix, c: Vector) -> Pair:
        (high, low), (c_high, c_low) = split(u), split(c[..., None, :])
        low *= c_high
        low += u * c_low
        high *= c_high
        return Pair(high, low)

    def defect(self, u: Matrix) -> Matrix:
        high, low = split(u)
        # u^H u is high^H high plus the Hermitian part of low^H (high + u).
        if _is_small(u) or not u.size:
            return super().defect(high) - hermitian_part(self.inner(low, high + u))
        return _each(lambda x, y, z: FLOAT64.shifted_gram(x, -1, 1, (y, z)), high, low, high + u)

    def circle_defect(self, c: Vector, s: Vector) -> Vector:
        (c_high, c_low), (s_high, s_low) = split(c), split(s)
        return (1 - c_high**2 - s_high**2) - (c_low * (c + c_high) + s_low * (s + s_high))


@cache
def _workbench(bits: int, hardware: bool) -> Workbench:
    if not hardware:
        return Workbench(multiprecision(bits + GUARD_BITS))
    return HardwareWorkbench(FLOAT64) if bits <= 24 else SplittingWorkbench(FLOAT64)


def workbench(fp: Precision) -> Workbench:
    """The workbench for values of this precision. Bring them in with `bench.fp.array`."""
    return _workbench(fp.bits, fp.bits <= FLOAT64.bits and np.asarray(fp.u).dtype.kind == "f")


def on_workbench(fp: Precision, *arrays: Matrix) -> list[Matrix]:
    """The arrays in the workbench's precision, all complex if one is."""
    wide = workbench(fp).fp
    moved = [wide.array(array) for array in arrays]
    return [array + 0j for array in moved] if any(map(np.iscomplexobj, moved)) else moved
