"""Real arrays with an exponent range of their own, for products that a narrow format cannot hold.

Only powers of two move between the two parts, so every operation rounds as it would without them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision

#: A format needs this if it cannot hold u to this power.
POWER_OF_U = 5
#: The exponent that a zero gets, so that it never sets the scale of a sum.
_OF_ZERO = -(2**20)


def is_narrow(fp: Precision) -> bool:
    return fp.max_exponent < min(POWER_OF_U * fp.bits, 128)


@dataclass(frozen=True)
class Extended:
    """fraction * 2^exponent. In a format that is not narrow, the exponent is the integer 0 and costs nothing."""

    fraction: Matrix
    exponent: Any
    fp: Precision

    @classmethod
    def of(cls, x: Matrix, fp: Precision, exponent: Any = 0) -> Extended:
        if not is_narrow(fp):
            return cls(x, 0, fp)
        own = fp.exponents(x)
        return cls(fp.ldexp(x, -own), np.where(x == 0, _OF_ZERO, own + exponent), fp)

    def map(self, rearrange: Any) -> Extended:
        """The same numbers, indexed or transposed by a function."""
        exponent = rearrange(self.exponent) if np.ndim(self.exponent) else 0
        return Extended(rearrange(self.fraction), exponent, self.fp)

    def __getitem__(self, index: Any) -> Extended:
        return self.map(lambda x: x[index])

    def _shifted(self, exponent: Any) -> Matrix:
        """The values over 2^exponent. Those too large become large, and not infinite."""
        if not is_narrow(self.fp):
            return self.fraction
        largest = self.fp.max_exponent - 1
        return self.fp.ldexp(self.fraction, np.clip(self.exponent - exponent, -largest - self.fp.bits - 2, largest))

    @property
    def value(self) -> Matrix:
        return self._shifted(0)

    def column_directions(self) -> Matrix:
        """The values, with each column scaled into the range."""
        return self._shifted(np.max(self.exponent, axis=0) if np.ndim(self.exponent) else 0)

    def __mul__(self, other: Extended) -> Extended:
        return Extended.of(self.fraction * other.fraction, self.fp, self.exponent + other.exponent)

    def __truediv__(self, other: Extended) -> Extended:
        return Extended.of(self.fraction / other.fraction, self.fp, self.exponent - other.exponent)

    def __sub__(self, other: Extended) -> Extended:
        common = np.maximum(self.exponent, other.exponent)
        return Extended.of(self._shifted(common) - other._shifted(common), self.fp, common)

    def sqrt(self) -> Extended:
        half = self.exponent // 2
        return Extended.of(self.fp.sqrt(self._shifted(2 * half)), self.fp, half)

    def product_of_rows(self) -> Extended:
        if not is_narrow(self.fp):
            return Extended(self.fraction.prod(axis=0), 0, self.fp)
        product = self[0]
        for k in range(1, len(self.fraction)):
            product = product * self[k]
        return product
