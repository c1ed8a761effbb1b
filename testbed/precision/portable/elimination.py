"""Cholesky factorization, triangular solves, and inversion by LU factorization."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.linalg import LinAlgError

from testbed.precision.arrays import Matrix, adjoint

if TYPE_CHECKING:
    from testbed.precision.base import Precision


def cholesky(a: Matrix, fp: Precision) -> Matrix:
    r = fp.zeros(a.shape, a)
    for k in range(len(a)):
        row = a[k, k:] - fp.inner(r[:k, k : k + 1], r[:k, k:])[0]
        if not fp.real(row[0]) > 0:
            raise LinAlgError("Cholesky factorization: the matrix is not positive definite")
        pivot = fp.sqrt(fp.real(row[0]))
        r[k, k], r[k, k + 1 :] = pivot, row[1:] / pivot
    return r


def solve_upper(r: Matrix, b: Matrix, fp: Precision, transposed: bool) -> Matrix:
    if transposed:  # Reversing rows and columns makes the lower triangular r^H upper triangular.
        return solve_upper(adjoint(r)[::-1, ::-1], b[::-1], fp, False)[::-1]
    if (np.diagonal(r) == 0).any():
        raise LinAlgError("triangular solve: the matrix is singular")
    return _back_substitute(r, b, fp)


def _back_substitute(r: Matrix, b: Matrix, fp: Precision) -> Matrix:
    if len(r) <= 1:
        return b / np.diagonal(r)[:, None]
    k = len(r) // 2
    lower = _back_substitute(r[k:, k:], b[k:], fp)
    return np.vstack([_back_substitute(r[:k, :k], b[:k] - fp.mul(r[:k, k:], lower), fp), lower])


def inverse(a: Matrix, fp: Precision) -> Matrix:
    n = len(a)
    both = np.hstack([a, fp.eye(n, a)])
    for k in range(n):
        pivot = k + int(np.argmax(np.abs(both[k:, k])))
        if both[pivot, k] == 0:
            raise LinAlgError("LU factorization: the matrix is singular")
        both[[k, pivot]] = both[[pivot, k]]
        fp.subtract_product(both[k + 1 :, k + 1 :], both[k + 1 :, k : k + 1] / both[k, k], both[k : k + 1, k + 1 :])
    return _back_substitute(both[:, :n], both[:, n:], fp)
