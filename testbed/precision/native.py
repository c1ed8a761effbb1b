"""float32 and float64, on SciPy's BLAS and LAPACK.

`numpy.linalg` would compute float32 in double. Products go to SciPy too, since NumPy loads a second
BLAS whose threads compete with SciPy's.
"""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from testbed.common.fallbacks import report_fallback
from testbed.lapack import reductions
from testbed.lapack.calls import routine_name
from testbed.precision import verify
from testbed.precision.arrays import Bidiagonal, Matrix, Scalar, Vector, adjoint, diagonal
from testbed.precision.base import Precision

BLOCK = 64  # workspace a column, enough for the blocked QR routines


@cache
def _blas(name: str, dtype: np.dtype[Any]) -> Any:
    return scipy.linalg.get_blas_funcs(name, dtype=dtype)


@cache
def _lapack(name: str, dtype: np.dtype[Any]) -> Any:
    return scipy.linalg.get_lapack_funcs(name, dtype=dtype)


def _eigensolver(a: Matrix) -> str:
    return "heev" if a.dtype.kind == "c" else "syev"


def _column_major(a: Matrix, op: int) -> tuple[Matrix, int]:
    """The same operand without a copy, where a row-major array can pass as a transposed column-major one."""
    if a.flags.c_contiguous and not a.flags.f_contiguous and (op == 0 or a.dtype.kind != "c"):
        return a.T, int(op == 0)
    return a, op


def from_upper(upper: Matrix) -> Matrix:
    """The Hermitian matrix with this upper triangle, which it overwrites. The lower one must be zero."""
    diagonal(upper)[...] /= 2
    return np.add(upper, adjoint(upper), order="F")


class NativePrecision(Precision):
    has_lapack = has_complex = True

    def __init__(self, real: type[np.floating[Any]]) -> None:
        self._real, self._complex = np.dtype(real), np.result_type(real, np.complex64)
        self.name, self.bits = self._real.name, np.finfo(real).nmant + 1
        self.max_exponent = np.finfo(real).maxexp

    def array(self, x: Any) -> Any:
        x = np.asarray(x)
        is_complex = any(v.imag for v in x.flat) if x.dtype == object else x.dtype.kind == "c"
        if x.dtype == object:
            x = x.astype(complex) if is_complex else x.astype(complex).real
        return x.astype(self._complex if is_complex else self._real, copy=False)

    def sqrt(self, x: Any) -> Any:
        return np.sqrt(x)

    def sin(self, x: Any) -> Any:
        return np.sin(x)

    def cos(self, x: Any) -> Any:
        return np.cos(x)

    def atan2(self, y: Any, x: Any) -> Any:
        return np.arctan2(y, x)

    def exponent(self, a: Matrix) -> int:
        parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)
        return int(np.frexp(max(max(part.max(initial=0), -part.min(initial=0)) for part in parts))[1])

    def ldexp(self, a: Any, k: Any) -> Any:
        if isinstance(k, int) and abs(k) < self.max_exponent - 2:
            return a * 2.0**k
        return super().ldexp(a, k)

    def _dtype(self, *arrays: Matrix) -> np.dtype[Any]:
        """The common type of the arrays. One that an algorithm promoted by accident is an error."""
        dtype = np.result_type(*arrays)
        if dtype not in (self._real, self._complex):
            raise TypeError(f"a {dtype} array reached a {self.name} kernel; convert it with array()")
        return dtype

    def gemm(self, a: Matrix, b: Matrix, op_a: int = 0, op_b: int = 0, add_to: Matrix | None = None) -> Matrix:
        """op(a) op(b) + add_to, which it may overwrite. An op is 0 for the matrix and 2 for its adjoint."""
        dtype = self._dtype(a, b)
        if not (a.size and b.size):
            shape = a.shape[1 if op_a else 0], b.shape[0 if op_b else 1]
            return np.zeros(shape, dtype) if add_to is None else add_to
        (a, op_a), (b, op_b) = _column_major(a, op_a), _column_major(b, op_b)
        if add_to is None:  # Left to itself, the wrapper would first fill the result with zeros.
            shape = a.shape[1 if op_a else 0], b.shape[0 if op_b else 1]
            return _blas("gemm", dtype)(1, a, b, 0, np.empty(shape, dtype, order="F"), op_a, op_b, True)
        return _blas("gemm", dtype)(1, a, b, 1, add_to, op_a, op_b, True)

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return self.gemm(a, b)

    def inner(self, a: Matrix, b: Matrix) -> Matrix:
        return self.gemm(a, b, op_a=2)

    def outer(self, a: Matrix, b: Matrix) -> Matrix:
        return self.gemm(a, b, op_b=2)

    def gram(self, a: Matrix) -> Matrix:
        return self.shifted_gram(a, 1, 0) if a.size else self.inner(a, a)

    def shifted_gram(self, a: Matrix, scale: float, shift: float, pair: tuple[Matrix, Matrix] | None = None) -> Matrix:
        """scale a^H a + shift I, and after that plus scale (x^H y + y^H x) / 2 for a pair (x, y)."""
        dtype = self._dtype(a)
        kind = "he" if dtype.kind == "c" else "sy"
        upper = _blas(kind + "rk", dtype)(scale, a, trans=2)
        diagonal(upper)[...] += shift
        if pair:
            upper = _blas(kind + "r2k", dtype)(scale / 2, *pair, 1, upper, trans=2, overwrite_c=True)
        return from_upper(upper)

    def upper_gram(self, x: Matrix, y: Matrix | None, add_to: Matrix | None) -> Matrix:
        """The upper triangle of x^H x, or of (x^H y + y^H x) / 2, added to one that it overwrites."""
        dtype = self._dtype(x)
        kind = "he" if dtype.kind == "c" else "sy"
        if add_to is None:
            add_to = np.zeros((x.shape[1],) * 2, dtype, order="F")
        op = 2
        if dtype.kind != "c" and x.flags.c_contiguous and (y is None or y.flags.c_contiguous):  # no copy
            x, y, op = x.T, None if y is None else y.T, 0
        if y is None:
            return _blas(kind + "rk", dtype)(1, x, 1, add_to, trans=op, overwrite_c=True)
        return _blas(kind + "r2k", dtype)(0.5, x, y, 1, add_to, trans=op, overwrite_c=True)

    def norm(self, a: Matrix) -> Scalar:
        return self._real.type(_blas("nrm2", self._dtype(a))(a.ravel(order="K")) if a.size else 0)

    def _form_q(self, packed: Matrix, tau: Vector, full: bool) -> tuple[Matrix, Matrix]:
        m, k = len(packed), len(packed) if full else min(packed.shape)
        q = np.zeros((m, k), packed.dtype, order="F")
        q[:, : len(tau)] = packed[:, : len(tau)]
        q, _, _ = _lapack("orgqr", q.dtype)(q, tau, lwork=BLOCK * k, overwrite_a=True)
        r = np.triu(packed[:k])
        signs = np.where(np.diagonal(r).real < 0, -1, 1).astype(self._real)
        q[:, : len(tau)] *= signs
        r[: len(tau)] *= signs[:, None]
        return q, r

    def _geqp3(self, a: Matrix) -> tuple[Matrix, Vector, Vector]:
        packed, order, tau, _, _ = _lapack("geqp3", self._dtype(a))(a, lwork=BLOCK * (a.shape[1] + 1))
        return packed, tau, order - 1

    def qr(self, a: Matrix, full: bool = False) -> tuple[Matrix, Matrix]:
        if not a.size:
            return super().qr(a, full)
        packed, tau, _, _ = _lapack("geqrf", self._dtype(a))(a, lwork=BLOCK * a.shape[1])
        return self._form_q(packed, tau, full)

    def pivoted_qr(self, a: Matrix, full: bool = False) -> tuple[Matrix, Matrix, Vector]:
        if not a.size:
            return super().pivoted_qr(a, full)
        packed, tau, order = self._geqp3(a)
        return *self._form_q(packed, tau, full), order

    def triangular_factor(self, a: Matrix) -> tuple[Matrix, Vector]:
        packed, _, order = self._geqp3(a)
        return np.triu(packed[: a.shape[1]]), order

    def cholesky(self, a: Matrix) -> Matrix:
        r, info = _lapack("potrf", self._dtype(a))(a)
        if info:
            raise LinAlgError("Cholesky factorization: the matrix is not positive definite")
        return r

    def solve_upper(self, r: Matrix, b: Matrix, transposed: bool = False) -> Matrix:
        x, info = _lapack("trtrs", self._dtype(r, b))(r, b, trans=2 if transposed else 0)
        if info:
            raise LinAlgError("triangular solve: the matrix is singular")
        return x

    def inv(self, a: Matrix) -> Matrix:
        lu, pivots, info = _lapack("getrf", self._dtype(a))(a)
        if info:
            raise LinAlgError("LU factorization: the matrix is singular")
        return _lapack("getri", lu.dtype)(lu, pivots, lwork=BLOCK * len(a), overwrite_lu=True)[0]

    def svd(self, a: Matrix, full: bool = False) -> tuple[Matrix, Vector, Matrix]:
        if not a.size:
            return super().svd(a, full)
        self._dtype(a)
        with suppress(LinAlgError):
            u, sigma, vh = scipy.linalg.svd(a, full_matrices=full)
            v = adjoint(vh)
            if verify.is_svd(a, u, sigma, v, self.mul, self.inner):
                return u, sigma, v
        return self.sure_svd(a, full)

    def sure_svd(self, a: Matrix, full: bool) -> tuple[Matrix, Vector, Matrix]:
        """QR iteration, which is slower than divide and conquer, for a matrix on which that has failed."""
        report_fallback(f"LAPACK {routine_name('gesvd', a)}, after {routine_name('gesdd', a)} gave no correct SVD")
        u, sigma, vh = scipy.linalg.svd(a, full_matrices=full, lapack_driver="gesvd")
        return u, sigma, adjoint(vh)

    def svdvals(self, a: Matrix) -> Vector:
        self._dtype(a)
        return scipy.linalg.svdvals(a)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        dtype, n = self._dtype(a), len(a)
        if not n:
            return self.zeros(0), a.copy()
        lwork = 2 * n * n + BLOCK * (n + 72)  # beyond the minimum, so that vectors are transformed back in blocks
        values, vectors, info = _lapack(_eigensolver(a) + "d", dtype)(a, lower=True, lwork=lwork)
        if not info and verify.is_eigh(a, values, vectors, self.mul, self.inner):
            return values, vectors
        return self.sure_eigh(a)

    def sure_eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        """As `sure_svd`."""
        routine = routine_name(_eigensolver(a), a)
        report_fallback(f"LAPACK {routine}, after {routine}d gave no correct eigendecomposition")
        values, vectors, info = _lapack(_eigensolver(a), a.dtype)(a, lower=True, lwork=BLOCK * len(a))
        if info:
            raise LinAlgError("the Hermitian eigensolver did not converge")
        return values, vectors

    def bidiagonalize(self, a: Matrix) -> tuple[Matrix, Bidiagonal, Matrix]:
        self._dtype(a)
        u, d, e, vh = reductions.gebrd(a)
        return u, Bidiagonal(d, e), adjoint(vh)

    def bidiagonalize_pair(self, a1: Matrix, a2: Matrix) -> tuple[Matrix, Matrix, Vector, Vector, Matrix]:
        a = np.vstack([a1, a2])
        unitary = self.qr(a, full=True)[0]  # xORBDB works on a square matrix
        unitary[:, : a.shape[1]] = a
        return reductions.orbdb(unitary, len(a1), a.shape[1])


FLOAT32 = NativePrecision(np.float32)
FLOAT64 = NativePrecision(np.float64)
