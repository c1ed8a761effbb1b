"""float32 and float64, on SciPy's BLAS and LAPACK.

`numpy.linalg` would compute float32 in double. Products go to SciPy too, since NumPy loads a second
BLAS whose threads compete with SciPy's.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from testbed.lapack import reductions
from testbed.precision.arrays import Bidiagonal, Matrix, Scalar, Vector, adjoint
from testbed.precision.base import Precision

BLOCK = 64  # workspace a column, enough for the blocked QR routines


@cache
def _blas(name: str, dtype: np.dtype[Any]) -> Any:
    return scipy.linalg.get_blas_funcs(name, dtype=dtype)


@cache
def _lapack(name: str, dtype: np.dtype[Any]) -> Any:
    return scipy.linalg.get_lapack_funcs(name, dtype=dtype)


class NativePrecision(Precision):
    has_lapack = True

    def __init__(self, real: type[np.floating[Any]]) -> None:
        self._real, self._complex = np.dtype(real), np.result_type(real, np.complex64)
        self.name, self.bits = self._real.name, np.finfo(real).nmant + 1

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

    def _dtype(self, *arrays: Matrix) -> np.dtype[Any]:
        """The common type of the arrays. One that an algorithm promoted by accident is an error."""
        dtype = np.result_type(*arrays)
        if dtype not in (self._real, self._complex):
            raise TypeError(f"a {dtype} array reached a {self.name} kernel; convert it with array()")
        return dtype

    def _gemm(self, a: Matrix, b: Matrix, trans_a: int, trans_b: int) -> Matrix:
        dtype = self._dtype(a, b)
        if not (a.size and b.size):
            return np.zeros((a.shape[1 if trans_a else 0], b.shape[0 if trans_b else 1]), dtype)
        return _blas("gemm", dtype)(1, a, b, trans_a=trans_a, trans_b=trans_b)

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        return self._gemm(a, b, 0, 0)

    def inner(self, a: Matrix, b: Matrix) -> Matrix:
        return self._gemm(a, b, 2, 0)

    def outer(self, a: Matrix, b: Matrix) -> Matrix:
        return self._gemm(a, b, 0, 2)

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
        try:
            u, sigma, vh = scipy.linalg.svd(a, full_matrices=full)
        except LinAlgError:  # Divide and conquer gives up on rare matrices; QR iteration is slower but surer.
            u, sigma, vh = scipy.linalg.svd(a, full_matrices=full, lapack_driver="gesvd")
        return u, sigma, adjoint(vh)

    def svdvals(self, a: Matrix) -> Vector:
        self._dtype(a)
        return scipy.linalg.svdvals(a)

    def eigh(self, a: Matrix) -> tuple[Vector, Matrix]:
        self._dtype(a)
        return scipy.linalg.eigh(a, driver="evd")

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
