"""mpmath at any number of bits, on NumPy object arrays."""

import copyreg
from decimal import Decimal
from functools import cache
from typing import Any

import mpmath
import numpy as np
from mpmath.libmp import from_man_exp, fzero

from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision
from testbed.precision.integers import integer_product


def _map(function: Any, *arrays: Any) -> Any:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _raw_parts(x: Any) -> tuple[Any, Any]:
    """mpmath's (sign, mantissa, exponent, bit count) of the real and the imaginary part."""
    return x._mpc_ if hasattr(x, "_mpc_") else (x._mpf_, fzero)


class MultiPrecision(Precision):
    """Every number belongs to a private mpmath context, so the caller's `mpmath.mp` is never involved."""

    def __init__(self, bits: int) -> None:
        self.name, self.bits = f"mp:{bits}", bits
        self.context = mpmath.MPContext()
        self.context.prec = bits
        # pickle cannot find the number types of a private context by name.
        copyreg.pickle(self.context.mpf, lambda x: (_restore, (bits, x._mpf_, None)))
        copyreg.pickle(self.context.mpc, lambda x: (_restore, (bits, *x._mpc_)))

    def __reduce__(self) -> tuple[Any, ...]:
        return multiprecision, (self.bits,)

    def _round(self, x: Any) -> Any:
        if isinstance(x, np.generic):
            x = x.item()
        if isinstance(x, complex | np.clongdouble) or hasattr(x, "_mpc_"):
            return self.context.mpc(self._round(x.real), self._round(x.imag))
        if isinstance(x, Decimal):
            return self.context.mpf(str(x)) if x.is_finite() else self.context.mpf(float(x))
        return +self.context.convert(x)

    def array(self, x: Any) -> Any:
        with np.errstate(invalid="ignore"):  # NaN is refused later, by name
            return np.asarray(_map(self._round, np.asarray(x, dtype=object)), dtype=object)

    def sqrt(self, x: Any) -> Any:
        return _map(self.context.sqrt, x)

    def sin(self, x: Any) -> Any:
        return _map(self.context.sin, x)

    def cos(self, x: Any) -> Any:
        return _map(self.context.cos, x)

    def atan2(self, y: Any, x: Any) -> Any:
        return _map(self.context.atan2, y, x)

    def real(self, x: Any) -> Any:
        return _map(self.context.re, x)

    def is_complex(self, a: Matrix) -> bool:
        return any(isinstance(x, complex) or hasattr(x, "_mpc_") for x in a.flat)

    def exponent(self, a: Matrix) -> int:
        return max((int(self.context.mag(x)) for x in a.flat if x), default=0)

    def _to_integers(self, a: Matrix) -> tuple[Matrix, Matrix, list[int]]:
        """Real and imaginary parts as integers, with one binary exponent a row.

        Bits more than 3 * bits + 64 places below the largest entry of their row are dropped.
        """
        rows, exponents = [], []
        for row in a.tolist():
            parts = [part for x in row for part in _raw_parts(x if hasattr(x, "context") else self._round(x))]
            if any(count < 0 for *_, count in parts):
                raise np.linalg.LinAlgError("NaN or Inf in a matrix product")
            top = max((exp + count for _, man, exp, count in parts if man), default=0)
            low = max(min((exp for _, man, exp, _ in parts if man), default=0), top - 3 * self.bits - 64)
            rows.append(
                [
                    (1 - 2 * sign) * int(man << (exp - low) if exp >= low else man >> (low - exp))
                    for sign, man, exp, _ in parts
                ]
            )
            exponents.append(int(low))
        both = np.array(rows, dtype=object)
        return both[:, 0::2], both[:, 1::2], exponents

    def mul(self, a: Matrix, b: Matrix) -> Matrix:
        """As in mpmath's own matrix product, each inner product is summed exactly and rounded once."""
        if not (a.size and b.size):
            return self.zeros((len(a), b.shape[1]))
        (ar, ai, rows), (br, bi, columns) = self._to_integers(a), self._to_integers(b.T)
        exponents = np.add.outer(np.array(rows, dtype=object), np.array(columns, dtype=object))
        bits, context = self.bits, self.context
        real = integer_product(ar, br.T)
        if not (self.is_complex(a) or self.is_complex(b)):
            return _map(lambda x, k: context.make_mpf(from_man_exp(x, k, bits, "n")), real, exponents)
        other = integer_product(ai, bi.T)
        imag = integer_product(ar + ai, (br + bi).T) - real - other
        return _map(
            lambda x, y, k: context.make_mpc((from_man_exp(x, k, bits, "n"), from_man_exp(y, k, bits, "n"))),
            real - other,
            imag,
            exponents,
        )


@cache
def multiprecision(bits: int) -> MultiPrecision:
    return MultiPrecision(bits)


def _restore(bits: int, real: Any, imag: Any) -> Any:
    context = multiprecision(bits).context
    return context.make_mpf(real) if imag is None else context.make_mpc((real, imag))
