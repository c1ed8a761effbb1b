"""mpmath at any number of bits, on NumPy object arrays."""

import copyreg
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Decimal
from functools import cache, wraps
from typing import Any

import gmpy2
import mpmath
import numpy as np
from mpmath.libmp import MPZ, from_float, from_man_exp

from testbed.precision.arrays import Bidiagonal, Matrix
from testbed.precision.base import WIDE_RANGE, Precision
from testbed.precision.mpfr import MPFRPrecision, each


def _portable(raw: tuple[Any, ...]) -> tuple[int, ...]:
    """mpmath's (sign, mantissa, exponent, bit count) in Python's own integers, which any machine can unpickle."""
    return tuple(map(int, raw))


def _on_engine(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel of `Precision`, run on MPFR numbers."""

    @wraps(kernel)
    def run(self: "MultiPrecision", *arguments: Any, **options: Any) -> Any:
        def inward(x: Any) -> Any:
            return engine.array(x) if isinstance(x, np.ndarray) else x

        def outward(x: Any) -> Any:
            if isinstance(x, tuple):
                return Bidiagonal(*map(outward, x)) if isinstance(x, Bidiagonal) else tuple(map(outward, x))
            if isinstance(x, np.ndarray):
                return self.array(x) if x.dtype == object else x
            return self._round(x)

        with self.engine() as engine:
            options = {name: inward(x) for name, x in options.items()}
            return outward(getattr(engine, kernel.__name__)(*map(inward, arguments), **options))

    return run


class MultiPrecision(Precision):
    """Every number belongs to a private mpmath context, so the caller's `mpmath.mp` is never involved.

    Nothing here changes that context's precision even for a moment, so threads can share it.
    """

    max_exponent, has_complex = WIDE_RANGE, True

    def __init__(self, bits: int) -> None:
        self.name, self.bits = f"mp:{bits}", bits
        self.context = mpmath.MPContext()
        self.context.prec = bits
        self._engine = MPFRPrecision(bits)
        # pickle cannot find the number types of a private context by name.
        copyreg.pickle(self.context.mpf, lambda x: (_restore, (bits, _portable(x._mpf_), None)))
        copyreg.pickle(self.context.mpc, lambda x: (_restore, (bits, *map(_portable, x._mpc_))))

    def __reduce__(self) -> tuple[Any, ...]:
        return multiprecision, (self.bits,)

    def engine(self) -> AbstractContextManager[Precision]:
        return self._engine.active()

    def _raw(self, x: Any) -> tuple[Any, ...]:
        """A real MPFR number in mpmath's form."""
        if not gmpy2.is_regular(x):
            return from_float(float(x))
        mantissa, exponent = x.as_mantissa_exp()
        return from_man_exp(MPZ(mantissa), int(exponent), self.bits, "n")

    def _round(self, x: Any) -> Any:
        if type(x) is self.context.mpc and max(x._mpc_[0][3], x._mpc_[1][3]) <= self.bits:  # the lengths of its parts
            return x
        if isinstance(x, gmpy2.mpfr):
            return self.context.make_mpf(self._raw(x))
        if isinstance(x, gmpy2.mpc):
            return self.context.make_mpc((self._raw(x.real), self._raw(x.imag)))
        if isinstance(x, np.generic):
            x = x.item()
        if isinstance(x, complex | np.clongdouble) or hasattr(x, "_mpc_"):
            return self.context.mpc(self._round(x.real), self._round(x.imag))
        if isinstance(x, Decimal):
            return self.context.mpf(str(x)) if x.is_finite() else self.context.mpf(float(x))
        return +self.context.convert(x)

    def array(self, x: Any) -> Any:
        with np.errstate(invalid="ignore"):  # NaN is refused later, by name
            return np.asarray(each(self._round, np.asarray(x, dtype=object)), dtype=object)

    def sqrt(self, x: Any) -> Any:
        return each(self.context.sqrt, x)

    def sin(self, x: Any) -> Any:
        return each(self.context.sin, x)

    def cos(self, x: Any) -> Any:
        return each(self.context.cos, x)

    def atan2(self, y: Any, x: Any) -> Any:
        return each(self.context.atan2, y, x)

    def real(self, x: Any) -> Any:
        return each(self.context.re, x)

    def is_complex(self, a: Matrix) -> bool:
        return any(isinstance(x, complex) or hasattr(x, "_mpc_") for x in a.flat)

    def exponent(self, a: Matrix) -> int:
        return max((int(self.context.mag(x)) for x in a.flat if x), default=0)

    def exponents(self, a: Matrix) -> Matrix:
        return np.asarray(each(lambda x: self.context.mag(x) if x else 0, a), int)

    def ldexp(self, a: Any, k: Any) -> Any:
        return a * each(lambda power: self.context.ldexp(1, int(power)), k)

    mul = _on_engine(Precision.mul)
    inner = _on_engine(Precision.inner)
    outer = _on_engine(Precision.outer)
    gram = _on_engine(Precision.gram)
    column_norms = _on_engine(Precision.column_norms)
    norm = _on_engine(Precision.norm)
    qr = _on_engine(Precision.qr)
    pivoted_qr = _on_engine(Precision.pivoted_qr)
    triangular_factor = _on_engine(Precision.triangular_factor)
    cholesky = _on_engine(Precision.cholesky)
    solve_upper = _on_engine(Precision.solve_upper)
    inv = _on_engine(Precision.inv)
    svd = _on_engine(Precision.svd)
    svdvals = _on_engine(Precision.svdvals)
    eigh = _on_engine(Precision.eigh)
    bidiagonalize = _on_engine(Precision.bidiagonalize)
    bidiagonalize_pair = _on_engine(Precision.bidiagonalize_pair)


@cache
def multiprecision(bits: int) -> MultiPrecision:
    return MultiPrecision(bits)


def _restore(bits: int, real: Any, imag: Any) -> Any:
    context = multiprecision(bits).context
    parts = [(sign, MPZ(mantissa), *rest) for sign, mantissa, *rest in filter(None, (real, imag))]
    return context.make_mpf(parts[0]) if imag is None else context.make_mpc(tuple(parts))
