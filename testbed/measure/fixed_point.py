"""Fixed-point matrices on Python integers, whose exact products run on BLAS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpmath.libmp import to_fixed

from testbed.precision.arrays import Matrix
from testbed.precision.integers import integer_product
from testbed.precision.multi import multiprecision


def _integers(x: Matrix, bits: int) -> Matrix:
    """x 2^bits, for float64 x."""
    fraction, exponent = np.frexp(x)
    whole = np.ldexp(fraction, 53).astype(np.int64).astype(object)
    shift = exponent.astype(np.int64) + (bits - 53)
    return (whole << np.maximum(shift, 0).astype(object)) >> np.maximum(-shift, 0).astype(object)


@dataclass(frozen=True)
class Fixed:
    """The matrix (parts[0] + i parts[1]) / 2^bits. A real matrix has one part."""

    parts: Matrix
    bits: int

    @classmethod
    def of(cls, a: Matrix, bits: int, is_complex: bool, exponent: int = 0) -> Fixed:
        """a 2^exponent, for floats or mpmath numbers."""
        if a.dtype != object:
            parts = [_integers(x.astype(float), bits + exponent) for x in (a.real, a.imag)[: 1 + is_complex]]
        else:
            exact = multiprecision(bits + 64).array(a)
            parts = [
                np.frompyfunc(lambda x, name=name: int(to_fixed(getattr(x, name)._mpf_, bits + exponent)), 1, 1)(exact)
                for name in ("real", "imag")[: 1 + is_complex]
            ]
        return cls(np.stack(parts), bits)

    def like(self, a: Matrix, exponent: int = 0) -> Fixed:
        return Fixed.of(a, self.bits, len(self.parts) == 2, exponent)

    def identity(self) -> Fixed:
        return self.like(np.eye(self.parts.shape[2]))

    def __add__(self, other: Fixed) -> Fixed:
        return Fixed(self.parts + other.parts, self.bits)

    def __sub__(self, other: Fixed) -> Fixed:
        return Fixed(self.parts - other.parts, self.bits)

    def __getitem__(self, index: tuple[Any, Any]) -> Fixed:
        return Fixed(self.parts[:, index[0]][:, :, index[1]], self.bits)

    def __matmul__(self, other: Fixed) -> Fixed:
        products = [integer_product(x, y) for x, y in zip(self.parts, other.parts, strict=True)]
        if len(products) == 2:
            mixed = integer_product(self.parts.sum(axis=0), other.parts.sum(axis=0))
            products = [products[0] - products[1], mixed - products[0] - products[1]]
        return Fixed(np.stack(products) >> self.bits, self.bits)

    def half(self) -> Fixed:
        return Fixed(self.parts >> 1, self.bits)

    def adjoint(self) -> Fixed:
        return Fixed(np.stack([self.parts[0].T, *(-part.T for part in self.parts[1:])]), self.bits)

    def exponent(self) -> int:
        """The least k with all parts below 2^k."""
        return int(max(self.parts.max(initial=0), -self.parts.min(initial=0))).bit_length() - self.bits

    def to_float(self, exponent: int = 0) -> Matrix:
        """The matrix divided by 2^exponent, in float64."""
        parts = (self.parts / 2 ** (self.bits + exponent)).astype(float)
        return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
