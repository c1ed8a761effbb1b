"""The engine under `mp:BITS`: the same arithmetic on gmpy2's MPFR numbers, which are about ten times faster.

Their operators round as the thread's context says, so all work on them belongs inside `MPFRPrecision.active`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from numpy.linalg import LinAlgError

from testbed.precision.arrays import Matrix, Scalar, Vector
from testbed.precision.base import WIDE_RANGE, Precision

#: From this order on, a product is faster on integers, though every entry must be converted.
BY_INTEGERS = 14
#: Sums are tried with these multiples of the bits until nothing is rounded. Past the last, a term is negligible.
EXACT_SUMS = 3, 12, 100
_I = mpc(0, 1)


def each(function: Any, *arrays: Any) -> Any:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _context(bits: int) -> Any:
    return gmpy2.context(precision=bits, emax=gmpy2.get_emax_max(), emin=gmpy2.get_emin_min(), trap_divzero=True)


@cache
def _exact_context(bits: int) -> Any:
    return _context(bits)


def _times_power_of_two(x: Any, k: int, context: Any) -> Any:
    return context.mul_2exp(x, k) if k >= 0 else context.div_2exp(x, -k)


def from_mpmath(x: Any) -> Any:
    """A real mpmath number, exactly."""
    sign, mantissa, exponent, count = x._mpf_
    if count <= 0:  # zero, Inf or NaN
        return mpfr(float(x))
    return _times_power_of_two(gmpy2.mpz(-mantissa if sign else mantissa), exponent, _exact_context(max(count, 2)))


class MPFRPrecision(Precision):
    max_exponent = WIDE_RANGE

    def __init__(self, bits: int) -> None:
        self.name, self.bits = f"mp:{bits}", bits
        self._small = {k: mpfr(k, bits) for k in (-1, 0, 1)}

    @contextmanager
    def active(self) -> Iterator["MPFRPrecision"]:
        with _context(self.bits):
            yield self

    def _round(self, x: Any) -> Any:
        if isinstance(x, mpfr | mpc):
            return +x
        if hasattr(x, "_mpf_"):
            return +from_mpmath(x)
        if hasattr(x, "_mpc_"):
            return from_mpmath(x.imag) * _I + from_mpmath(x.real)
        x = x.item() if isinstance(x, np.generic) else x
        return mpc(x) if isinstance(x, complex) else mpfr(x)

    def array(self, x: Any) -> Any:
        return np.asarray(each(self._round, np.asarray(x, dtype=object)), dtype=object)

    def scalar(self, x: Any) -> Scalar:
        return self._small[x] if type(x) is int and abs(x) <= 1 else self._round(x)

    def sqrt(self, x: Any) -> Any:
        return each(gmpy2.sqrt, x)

    def sin(self, x: Any) -> Any:
        return each(gmpy2.sin, x)

    def cos(self, x: Any) -> Any:
        return each(gmpy2.cos, x)

    def atan2(self, y: Any, x: Any) -> Any:
        return each(lambda y, x: gmpy2.atan2(y + 0, x + 0) if y or x else mpfr(0), y, x)  # + 0 makes -0 positive

    def real(self, x: Any) -> Any:
        return each(attrgetter("real"), x)

    def is_complex(self, a: Matrix) -> bool:
        return mpc in set(map(type, a.flat))

    def exponent(self, a: Matrix) -> int:
        return max((gmpy2.get_exp(part) for x in a.flat for part in (x.real, x.imag) if part), default=0)

    def safe_exponent(self, a: Matrix) -> int:
        return 0

    def ldexp(self, a: Any, k: Any) -> Any:
        return a * each(gmpy2.exp2, k) if np.count_nonzero(k) else a

    def column_norms(self, a: Matrix) -> Vector:
        """There is no underflow, and so no scaling."""
        real, imag = self.real(a), each(attrgetter("imag"), a)
        squares = real * real + imag * imag  # Operators are much faster than gmpy2's functions.
        return self.sqrt(squares.sum(axis=-2, initial=mpfr(0)))

    def givens(self, x: Scalar, y: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        r = gmpy2.hypot(x, y)
        return (x / r, y / r, r) if r else (mpfr(1), r, r)

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        """As in mpmath's own matrix product, each inner product is summed exactly and rounded once."""
        if not (a.size and b.size):
            return self.zeros((len(a), b.shape[1]))
        if min(*a.shape, b.shape[1]) >= BY_INTEGERS and (by_integers := self._mul_by_integers(a, b)) is not None:
            return by_integers
        for factor in EXACT_SUMS:
            with _context(factor * self.bits + 128) as wide:
                product = a @ b
                if not wide.inexact:
                    break
        return +product

    def subtract_product(self, a: Matrix, column: Matrix, row: Matrix) -> None:
        """Each entry is an inner product of two terms, and rounds once. That is the faster way too."""
        with _context(2 * self.bits + 64):
            product = column * row
        a -= product

    def _integers(self, a: Matrix) -> tuple[list[Matrix], Vector] | None:
        """The parts of a as integers, and the power of two by which each row is to be multiplied.

        None if the entries of a row are so far apart that the integers would be long.
        """
        parts = [self.real(a), each(attrgetter("imag"), a)] if self.is_complex(a) else [a]
        both = np.hstack(parts)
        if not all(map(gmpy2.is_finite, both.flat)):
            raise LinAlgError("NaN or Inf in a matrix product")
        exponents, is_zero = each(gmpy2.get_exp, both).astype(np.int64), ~both.astype(bool)
        top = np.where(is_zero, exponents.min(), exponents).max(axis=1)
        bottom = np.where(is_zero, top[:, None], exponents).min(axis=1)
        if (top - bottom).max() > 2 * self.bits + 64:
            return None
        scales = each(gmpy2.exp2, (self.bits - bottom).astype(object))
        return [each(gmpy2.mpz, part * scales[:, None]) for part in parts], 1 / scales

    def _mul_by_integers(self, a: Matrix, b: Matrix) -> Matrix | None:
        left, right = self._integers(a), self._integers(b.T)
        if left is None or right is None:
            return None
        # gmpy2's constructors are ten times slower than its operators, which round in the same way.
        units = np.outer(left[1], right[1])
        parts = [part * units for part in _complex_product(left[0], [part.T for part in right[0]])]
        return parts[0] if len(parts) == 1 else parts[1] * _I + parts[0]


def _complex_product(a: list[Matrix], b: list[Matrix]) -> list[Matrix]:
    """The real part of a @ b, and the imaginary part if either has one, for matrices of integers.

    Each row of b is packed into one long integer, with room for every sum between its entries. One product of
    integers then does the work of a whole row (Kronecker substitution).
    """
    terms, columns = b[0].shape
    width = _longest(a) + _longest(b) + terms.bit_length() + 4
    half = gmpy2.mpz(1) << (width - 1)  # added to every entry while it is packed, so that none is negative
    offset = gmpy2.pack([half] * columns, width)
    halves, offsets = _objects([half]), _objects([offset])
    packed = [_objects(gmpy2.pack(row, width) for row in (part + halves).tolist()) - offsets for part in b]
    if len(a) + len(b) < 4:
        rows = [x @ y for x in a for y in packed]
    else:
        real, imag = a[0] @ packed[0], a[1] @ packed[1]
        rows = [real - imag, (a[0] + a[1]) @ (packed[0] + packed[1]) - real - imag]
    entries = (chain.from_iterable(gmpy2.unpack(row + offset, width) for row in part) for part in rows)
    return [_objects(part).reshape(-1, columns) - halves for part in entries]


def _objects(numbers: Iterable[Any]) -> Vector:
    """numpy.array would first ask each of gmpy2's integers whether it is a sequence."""
    return np.fromiter(numbers, object)


def _longest(parts: list[Matrix]) -> int:
    return max(max(map(gmpy2.bit_length, part.flat)) for part in parts)
