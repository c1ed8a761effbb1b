"""An input of any problem, described by a few numbers. The search and the hypothesis strategies move among these."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from generators import unitaries
from generators.draw import Draw
from testbed.precision.arrays import Matrix, Vector

#: A unitary factor is "haar", "permutation" or "fourier", or this far from the identity.
Kind: TypeAlias = str | float


class Blocks(NamedTuple):
    """The factors of a two-by-one CSD. An angle that a short block forces has a zero column in that block's factor."""

    theta: Vector
    u1: Matrix
    u2: Matrix
    v1: Matrix


@dataclass(frozen=True)
class Recipe:
    """Every field after `factors` is 0 for plain input. A problem says which of them it has, and what they mean."""

    #: CS angles, principal angles, or the arcsines of singular values.
    angles: tuple[Any, ...]
    seed: int = 0
    complex: bool = False
    #: The size of imaginary parts beside real ones.
    imaginary: float = 1.0
    factors: tuple[Kind, ...] = ("haar",) * 4
    #: Further rows in both blocks, in the top one, and in the bottom one.
    extra: int = 0
    extra_top: int = 0
    extra_bottom: int = 0
    #: Further angles at 0 that get no row in the bottom block, and at pi/2 that get none in the top one.
    at_zero: int = 0
    at_right: int = 0
    nullity: int = 0
    #: The 2-norm of a Gaussian perturbation.
    noise: float = 0
    #: Binary exponents: of the whole input, and of its second matrix beside the first.
    scale: int = 0
    imbalance: int = 0
    #: Binary logarithms: of the condition number of a basis, and of the spread of the columns' norms in both
    #: matrices, in the first alone and in the second alone.
    condition: float = 0
    grading: float = 0
    grading_a: float = 0
    grading_b: float = 0

    @property
    def n(self) -> int:
        return len(self.angles) + self.at_zero + self.at_right + self.nullity

    @property
    def rows(self) -> tuple[int, int]:
        shared = len(self.angles) + self.nullity + self.extra
        return shared + self.at_zero + self.extra_top, shared + self.at_right + self.extra_bottom

    def within(self, max_n: int) -> "Recipe":
        """With as many angles as fit, and without its further columns if not even one does."""
        room = max_n - (self.n - len(self.angles))
        if room < 1:
            return replace(self, angles=self.angles[:max_n], at_zero=0, at_right=0, nullity=0)
        return replace(self, angles=self.angles[:room])

    def factor(self, place: int, rows: int, columns: int, draw: Draw) -> Matrix:
        kind = self.factors[place]
        if kind == "haar":
            return draw.haar(rows, columns)
        if kind == "permutation":
            return draw.signed_permutation(rows, columns)
        if kind == "fourier":
            return unitaries.fourier(draw, rows)[:, :columns]
        return draw.near_identity(rows, columns, float(kind))

    def blocks(self, draw: Draw) -> Blocks:
        fp = draw.fp
        theta = np.concatenate([fp.zeros(self.at_zero), fp.array(self.angles), fp.zeros(self.at_right) + fp.half_pi])
        rank = len(theta)
        u1, u2 = (draw.in_field(np.zeros((rows, rank))) for rows in self.rows)
        u1[:, : rank - self.at_right] = self.factor(0, len(u1), rank - self.at_right, draw)
        u2[:, self.at_zero :] = self.factor(1, len(u2), rank - self.at_zero, draw)
        return Blocks(theta, u1, u2, self.factor(2, self.n, rank, draw))

    def perturbed(self, a: Matrix, draw: Draw) -> Matrix:
        if not self.noise:
            return a
        error = draw.gaussian(*a.shape)
        return a + error * (self.noise / draw.fp.norm2(error))

    def basis_change(self, n: int, draw: Draw) -> Matrix:
        """A square matrix of norm 1, with the recipe's condition number."""
        left = self.factor(3, n, n, draw)
        return draw.fp.outer(left * spread(self.condition, n, draw), draw.haar(n, n)) if self.condition else left


def spread(bits: float, n: int, draw: Draw) -> Vector:
    """n numbers from 1 down to 2^-bits, in geometric progression and random order."""
    exponents = draw.rng.permutation(np.linspace(0, -bits, n))
    return draw.fp.scalar(2) ** draw.fp.array(exponents)
