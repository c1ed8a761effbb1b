"""Array types, and the few operations that read the same in every precision and on stacks."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[Any]
Vector: TypeAlias = NDArray[Any]
Scalar: TypeAlias = Any


class Bidiagonal(NamedTuple):
    """A square upper bidiagonal matrix."""

    d: Vector
    e: Vector


class Pair(NamedTuple):
    """A matrix as the sum of two terms, the second small, which together have more than the working precision."""

    high: Matrix
    low: Matrix

    def at(self, rows: slice, columns: slice) -> "Pair":
        return Pair(self.high[rows, columns], self.low[rows, columns])


def adjoint(a: Matrix) -> Matrix:
    return a.conj().mT


def column_major(a: Matrix) -> Matrix:
    """a with each of its matrices in Fortran order, as BLAS returns them."""
    return np.ascontiguousarray(a.mT).mT


def hermitian_part(a: Matrix) -> Matrix:
    return (a + adjoint(a)) / 2


def diagonal(a: Matrix) -> Vector:
    """A writable view of the diagonal of a square matrix, or of each matrix of a stack."""
    return np.einsum("...ii->...i", a)


def shifted(a: Matrix, shift: Scalar) -> Matrix:
    """a + shift * I."""
    result = a.copy(order="K")
    diagonal(result)[...] += shift
    return result


def rotate(x: Vector, y: Vector, c: Scalar, s: Scalar) -> None:
    """Overwrite x with c x + s y, and y with c y - s x."""
    x[...], y[...] = x * c + y * s, y * c - x * s


def groups(keys: Matrix) -> Iterator[tuple[Vector, Vector | slice]]:
    """Each distinct row of `keys` with the places where it stands, so that a stack is treated in parts."""
    if len(keys) == 1 or (keys == keys[0]).all():
        yield keys[0], slice(None)
        return
    places: dict[bytes, list[int]] = {}
    for index, key in enumerate(keys):
        places.setdefault(key.tobytes(), []).append(index)
    for indices in places.values():
        yield keys[indices[0]], np.array(indices)
