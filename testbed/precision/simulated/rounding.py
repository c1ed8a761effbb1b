"""Rounding float64 arrays to a narrow format, and getting exact results into float64 so that this is correct."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2
import numpy as np

from testbed.precision.mpfr import from_mpmath
from testbed.precision.simulated.formats import NAMED, Format

#: An array of float64, or one such number.
Reals: TypeAlias = Any

_UNSEEDED = np.random.default_rng(0)
_STREAM = ContextVar[np.random.Generator | None]("stream", default=None)
_HARDWARE = {NAMED["float16"]: np.float16, NAMED["float32"]: np.float32}
#: MPFR truncates to this many bits, which leaves room in float64 for a bit that marks the truncation.
_TRUNCATED_BITS = 50


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Stochastic rounding in this thread draws from a stream of its own."""
    token = _STREAM.set(np.random.default_rng([seed, int.from_bytes(b"round")]))
    try:
        yield
    finally:
        _STREAM.reset(token)


def _at_random(x: Reals) -> Reals:
    """Up with a probability equal to the fraction."""
    below = np.floor(x)
    stream = _STREAM.get() or _UNSEEDED
    return np.copysign(below + (stream.random(x.shape) < x - below), x)


_TO_INTEGER: dict[str, Callable[[Reals], Reals]] = {
    "nearest": np.rint,
    "zero": np.trunc,
    "up": np.ceil,
    "down": np.floor,
    "stochastic": _at_random,
}


class Rounder:
    """Rounds to one format in one mode. The caller silences NumPy's warnings on overflow."""

    def __init__(self, format: Format, mode: str) -> None:
        self.format, self.mode = format, mode
        self.is_directed = mode in ("zero", "up", "down")
        #: NumPy's own type for this format and mode, if it has one.
        self.dtype = _HARDWARE.get(format) if mode == "nearest" else None
        self._to_integer, self._min_exponent, self._largest = _TO_INTEGER[mode], format.min_exponent, format.largest
        self._ceiling = format.largest if mode in ("zero", "down") else np.inf
        self._floor = -format.largest if mode in ("zero", "up") else -np.inf

    def __call__(self, x: Reals) -> Reals:
        if self.dtype:
            return x.astype(self.dtype).astype(float)
        last_place = np.maximum(np.frexp(x)[1], self._min_exponent) - self.format.bits
        rounded = np.ldexp(self._to_integer(np.ldexp(x, -last_place)), last_place)
        if not np.count_nonzero(abs(rounded) > self._largest):
            return rounded
        overflows = np.isfinite(x) & (abs(rounded) > self._largest)
        return np.where(overflows, np.where(x > 0, self._ceiling, self._floor), rounded)


def to_odd(x: Reals, error: Reals) -> Reals:
    """x + error, rounded to the float64 with an odd last bit, for an error below that bit.

    No narrow format has such a number, so it lies on the same side as the exact value of every number that has.
    """
    moves = (abs(error) > 0) & (np.asarray(x).view(np.int64) & 1 == 0)
    return np.where(moves, np.nextafter(x, np.copysign(np.inf, error)), x)


def sum_to_odd(x: Reals, y: Reals) -> Reals:
    """x + y, by Knuth's error-free sum."""
    total = x + y
    part = total - x
    error = (x - (total - part)) + (y - part)
    return to_odd(total, error) if np.count_nonzero(error) else total


def _marked(truncated: Any) -> float:
    """A truncated MPFR result as a float64 that rounds as the exact one does, also far beyond the range."""
    if not gmpy2.is_regular(truncated) and truncated.rc == 0:
        return float(truncated)
    size = min(max(abs(float(truncated)), 1e-300), 1e300)
    return float(np.copysign(size if truncated.rc == 0 else np.nextafter(size, np.inf), float(truncated)))


def _truncating() -> Any:
    return gmpy2.context(precision=_TRUNCATED_BITS, round=gmpy2.RoundToZero)


def evaluated(function: str, *arguments: Reals) -> Reals:
    """An elementary function, by its name in MPFR. float64's own would round sin(1e-20) to 1e-20 and lose the side."""
    exact = getattr(_truncating(), function)
    return np.asarray(np.frompyfunc(lambda *x: _marked(exact(*x)), len(arguments), 1)(*arguments), dtype=float)


def as_float64(x: Any) -> float:
    """A real number of any type, such that rounding the result is rounding the number."""
    if isinstance(x, float):
        return x
    if hasattr(x, "_mpf_") and not isinstance(x, gmpy2.mpfr):
        x = from_mpmath(x)
    elif isinstance(x, Decimal | np.floating):
        x = Fraction(*x.as_integer_ratio()) if abs(x) != np.inf and x == x and x != 0 else float(x)
    elif isinstance(x, np.generic):
        x = x.item()
    return _marked(gmpy2.mpfr(x, context=_truncating()))
