"""Lemmas 2.2 and 2.3, and Theorem 4.1, as checks."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from experiments.papers.gawlik import theorem_4_1
from experiments.papers.theorems.check import Check, log_uniform, with_singular_values
from generators import generate
from generators.draw import Draw
from testbed.methods import ClassicalEig, Newton, PolarCSD, SVDPolar
from testbed.precision.arrays import Matrix, Scalar, Vector

ROWS, COLUMNS, RANK, MATRICES = 6, 4, 3, 8
#: The spectral, Frobenius and nuclear norms, from the singular values.
NORMS: tuple[Callable[[Vector], Scalar], ...] = (np.max, lambda s: (s * s).sum() ** 0.5, np.sum)


class _Sides(NamedTuple):
    """What the two lemmas compare, in one norm."""

    #: |A - U| for the canonical polar factor U of the best approximation A_r of rank r.
    distance: Scalar
    #: |A A^H A - A|
    defect: Scalar
    #: |A - A_r|, the least epsilon for which A has epsilon-rank r.
    tail: Scalar
    largest: Scalar
    smallest: Scalar


def _sides(a: Matrix, draw: Draw) -> Iterator[_Sides]:
    fp = draw.fp
    p, sigma, q = fp.svd(a)
    distance = fp.svdvals(a - fp.outer(p[:, :RANK], q[:, :RANK]))
    defect = fp.svdvals(fp.mul(a, fp.gram(a)) - a)
    for norm in NORMS:
        yield _Sides(norm(distance), norm(defect), norm(sigma[RANK:]), sigma[0], sigma[RANK - 1])


def _spread(draw: Draw) -> Vector:
    return log_uniform(-3, 2, RANK, draw)


def _near_one(draw: Draw) -> Vector:
    return 1 + log_uniform(-12, -1, RANK, draw) * draw.rng.choice([-1, 1], RANK)


def _equal(draw: Draw) -> Vector:
    return np.full(RANK, draw.rng.uniform(0.5, 2))


def _with_tail(head: Callable[[Draw], Vector], low: float, high: float, draw: Draw) -> Vector:
    return np.append(head(draw), log_uniform(low, high, 1, draw))


def _lemma(quotient: Callable[[_Sides], Scalar], values: Callable[[Draw], Vector], draw: Draw) -> Iterator[Scalar]:
    for _ in range(MATRICES):
        yield from map(quotient, _sides(with_singular_values(values(draw), ROWS, COLUMNS, draw), draw))


def _lower(s: _Sides) -> Scalar:
    return s.defect / (s.largest * (1 + s.largest)) / s.distance


def _upper(s: _Sides) -> Scalar:
    return s.distance / (s.defect / (s.smallest * (1 + s.smallest)))


def _lemma_2_3(s: _Sides) -> Scalar:
    epsilon = s.tail
    return s.distance / (epsilon + (s.defect + epsilon * (1 + 3 * s.largest**2)) / (s.smallest * (1 + s.smallest)))


def _in_float64(family: str, draw: Draw) -> Iterator[Scalar]:
    """The testbed's own Algorithm 3.1, with every term measured."""
    for polar in (SVDPolar(), Newton()):
        for noise in (False, True):
            sample = generate(family, 6, seed=int(draw.rng.integers(2**31)), complex=True, noise=noise)
            residual, bound, _ = theorem_4_1.measured(PolarCSD(polar, ClassicalEig()), sample)
            yield residual / bound


_RANK_R = {"singular values from 1e-3 to 100": _spread, "values near 1": _near_one, "equal values": _equal}
_NEXT_RANK = partial(_with_tail, _near_one, -1, -0.5)
_PLANTED = {
    "errors in the polar decompositions": ("a1", "a2"),
    "errors in B and its eigendecomposition": ("b1", "b2"),
    "errors in C and S": ("diagonals",),
    "factors not orthonormal, H not semidefinite": ("delta",),
    "input off the partial isometries": ("input",),
    "all of these": theorem_4_1.SOURCES,
}

CHECKS = [
    Check(
        "Lemma 2.2, lower",
        "|A A* A - A| / (s_1 (1 + s_1)) <= |A - U|, in the spectral, Frobenius and nuclear norms.",
        {name: partial(_lemma, _lower, values) for name, values in _RANK_R.items()},
        {"s_r in place of s_1": partial(_lemma, lambda s: 1 / _upper(s), _spread)},
        1.001,
    ),
    Check(
        "Lemma 2.2, upper",
        "|A - U| <= |A A* A - A| / (s_r (1 + s_r)), in the same three norms.",
        {name: partial(_lemma, _upper, values) for name, values in _RANK_R.items()},
        {"the rank is r + 1": partial(_lemma, _upper, _NEXT_RANK)},
        1.001,
    ),
    Check(
        "Lemma 2.3",
        "A matrix of epsilon-rank r is as near to a partial isometry of rank r as (2.9) says, in the same norms.",
        {
            "values near 1, and one from 0.1 to 0.3": partial(_lemma, _lemma_2_3, _NEXT_RANK),
            "values from 1e-3 to 100, and one below": partial(_lemma, _lemma_2_3, partial(_with_tail, _spread, -6, -3)),
            "equal values, and one below 1e-6": partial(_lemma, _lemma_2_3, partial(_with_tail, _equal, -12, -6)),
        },
        {
            "epsilon is too small for rank r": partial(
                _lemma, lambda s: _lemma_2_3(s._replace(tail=s.tail / 100)), _NEXT_RANK
            )
        },
        1.001,
    ),
    Check(
        "Theorem 4.1",
        "The residuals obey (4.8) and (4.9) in the Frobenius norm, at full rank and below, for planted errors.",
        {name: partial(theorem_4_1.planted, sources) for name, sources in _PLANTED.items()},
        {
            "mu = 0 below full rank": partial(theorem_4_1.planted, ("b2",), mu=0),
            "B = H1": partial(theorem_4_1.planted, ("b2",), combination="h1"),
        },
        1.001,
    ),
    Check(
        "Theorem 4.1, our code",
        "svd-csd and newton-csd in float64 obey the same bounds, with every term measured.",
        {
            f"family {name}": partial(_in_float64, name)
            for name in ("clustered", "deficient-clustered", "deficient-pi4")
        },
        {},
        100,
    ),
]
