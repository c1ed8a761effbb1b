"""Zolotarev's best rational approximations to the sign function on [-1, -l] and [l, 1].

The formulas are those of Nakatsukasa and Freund (SIAM Review 58, 2016). The coefficients are constants
that depend on l alone. They come from mpmath because 1 - l^2 rounds to 1 for l below sqrt(u).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import mpmath

#: A lower bound within this many unit roundoffs of 1 has converged.
CONVERGED = 2


@dataclass(frozen=True)
class Step:
    """The map x -> scale (x + sum_j weights[j] x / (x^2 + poles[j])), which takes [l, 1] into [image, 1]."""

    l: Any
    poles: tuple[Any, ...]
    weights: tuple[Any, ...]
    scale: Any
    image: Any

    @cached_property
    def roots(self) -> tuple[Any, ...]:
        """Of the poles, which a narrow exponent range may not hold."""
        return tuple(self.l.context.sqrt(pole) for pole in self.poles)


def _step(l: Any, r: int) -> Step:
    """The function of type (2r + 1, 2r)."""
    mp = l.context
    quarter_period = mp.pi / (2 * mp.agm(1, l))  # K'
    c = [(l * mp.ellipfun("sc", i * quarter_period / (2 * r + 1), m=1 - l * l).real) ** 2 for i in range(1, r + 1)]
    c += [l * l / c_i for c_i in reversed(c)]  # c_i c_(2r + 1 - i) = l^2
    odd, even = c[0::2], c[1::2]
    weights = [-mp.fprod(o - e for e in even) / mp.fprod(o - x for x in odd if x is not o) for o in odd]
    scale = mp.fprod((1 + o) / (1 + e) for o, e in zip(odd, even, strict=True))
    image = scale * l * mp.fprod((l * l + e) / (l * l + o) for o, e in zip(odd, even, strict=True))
    return Step(l, tuple(odd), tuple(weights), scale, image)


def _lower_bound(level: int, bits: int) -> Any:
    """In a context of its own: the elliptic functions change its precision while they run."""
    context = mpmath.MPContext()
    context.prec = bits + 2 * level + 40
    return context.ldexp(1, -level)


@lru_cache(maxsize=4096)
def two_steps(level: int, bits: int) -> tuple[Step, ...]:
    """The two steps of least degree that take l = 2^-level to 1 at this many bits."""
    l = _lower_bound(level, bits)
    mp = l.context
    # A function of degree N leaves 1 - l near 8 exp(-N pi K / K'), and two steps have N = (2r + 1)^2.
    needed = mp.log(mp.ldexp(8, bits) / CONVERGED) * mp.agm(1, mp.sqrt(1 - l * l)) / (mp.pi * mp.agm(1, l))
    r = max(1, int(mp.ceil((mp.sqrt(needed) - 1) / 2)))
    first = _step(l, r)
    return first, _step(first.image, r)


@lru_cache(maxsize=4096)
def halley_steps(level: int, bits: int) -> tuple[Step, ...]:
    """As many steps of degree r = 1 as take l = 2^-level to 1: the dynamically weighted Halley iteration."""
    steps = [_step(_lower_bound(level, bits), 1)]
    while (1 - steps[-1].image) * 2**bits > CONVERGED:
        steps.append(_step(steps[-1].image, 1))
    return tuple(steps)
