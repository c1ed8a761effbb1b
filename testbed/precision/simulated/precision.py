"""A simulated arithmetic as a `Precision`."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision
from testbed.precision.simulated import rounding
from testbed.precision.simulated.array import SimulatedArray
from testbed.precision.simulated.formats import Arithmetic
from testbed.precision.simulated.operations import Machine


class SimulatedPrecision(Precision):
    has_complex = True

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.name = arithmetic, arithmetic.name
        self.bits, self.max_exponent = arithmetic.format.bits, arithmetic.format.max_exponent
        self.machine = Machine(arithmetic)
        self._nearest = Machine(arithmetic._replace(rounding="nearest"))
        self.array_type: type[SimulatedArray] = type("SimulatedArray", (SimulatedArray,), {"precision": self})
        # Constants must draw no random numbers, or a result would depend on which of them were cached.
        self.u = self.array_type.of(2.0**-self.bits)
        self.half_pi = self.nearest(np.pi / 2)
        self._small_numbers = {k: np.float64(k) for k in (0, 1, -1, 2)}

    def __reduce__(self) -> tuple[Any, ...]:
        return simulated, (self.arithmetic,)

    def rounded(self, x: Any) -> Any:
        """Plain values in this format, for numbers from outside it."""
        if type(x) is int and x in self._small_numbers:
            return self._small_numbers[x]
        return self.machine.convert(x)

    def array(self, x: Any) -> Any:
        if type(x) is self.array_type:
            return x
        with np.errstate(all="ignore"):
            return self.array_type.of(self.rounded(x))

    def nearest(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.array_type.of(self._nearest.convert(x))

    def seeded(self, seed: int) -> AbstractContextManager[None]:
        return rounding.seeded(seed)

    def sqrt(self, x: Any) -> Any:
        return np.sqrt(self.array(x))

    def sin(self, x: Any) -> Any:
        return np.sin(self.array(x))

    def cos(self, x: Any) -> Any:
        return np.cos(self.array(x))

    def atan2(self, y: Any, x: Any) -> Any:
        return np.arctan2(self.array(y), self.array(x))

    def real(self, x: Any) -> Any:
        return x.real

    def is_complex(self, a: Matrix) -> bool:
        return a.dtype.kind == "c"

    def ldexp(self, a: Any, k: Any) -> Any:
        if not np.count_nonzero(k):
            return a
        with np.errstate(all="ignore"):  # 2^k is exact in float64, and beyond these limits only the sign matters
            return self.array(np.asarray(a) * np.exp2(np.minimum(np.maximum(k, -600), 600)))

    def zeros(self, shape: int | tuple[int, ...], like: Matrix | None = None) -> Matrix:
        return self.array_type.of(np.zeros(shape, float if like is None else like.dtype))


_KNOWN: dict[Arithmetic, SimulatedPrecision] = {}


def simulated(arithmetic: Arithmetic) -> SimulatedPrecision:
    """One object for each arithmetic, also where threads ask at once: arrays of two would not mix."""
    return _KNOWN.get(arithmetic) or _KNOWN.setdefault(arithmetic, SimulatedPrecision(arithmetic))
