"""A numbered result of a paper as a check: an inequality, input that strains it, and controls that must fail."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from generators.draw import Draw
from testbed.precision.arrays import Matrix, Scalar, Vector

#: From a source of random matrices to the left side over the bound, for each input tried.
Trial: TypeAlias = Callable[[Draw], Iterable[Scalar]]

#: Far more than the errors that any check plants, so that rounding cannot blur an equality.
PRECISION = "mp:200"


@dataclass(frozen=True)
class Check:
    #: Its place in the paper, which also names it.
    place: str
    statement: str
    #: Kinds of input that meet the hypotheses.
    inputs: dict[str, Trial]
    #: Input that breaks a hypothesis, or a bound changed in form. The inequality must fail on each.
    controls: dict[str, Trial]
    #: The inequality must fail too when its bound is divided by this.
    tightening: float
    #: Kinds of input that meet the hypotheses and refute the result as printed, each with the reason.
    refutations: dict[str, tuple[Trial, str]] = field(default_factory=dict)
    precision: str = PRECISION


def with_singular_values(sigma: Vector, rows: int, columns: int, draw: Draw) -> Matrix:
    fp = draw.fp
    return fp.outer(draw.haar(rows, len(sigma)) * fp.array(sigma), draw.haar(columns, len(sigma)))


def log_uniform(low: float, high: float, count: int, draw: Draw) -> Vector:
    """Numbers from 10^low to 10^high, descending."""
    return np.sort(10.0 ** draw.rng.uniform(low, high, count))[::-1]
