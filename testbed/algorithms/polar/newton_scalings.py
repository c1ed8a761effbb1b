"""The scale factors for Newton's iteration in section 1 of Byers and Xu (2008). z stands for q^-H."""

from collections.abc import Callable, Iterator

import numpy as np

from testbed.precision.arrays import Matrix, Scalar
from testbed.precision.base import Precision


def suboptimal_factors(a: Scalar, b: Scalar, fp: Precision) -> Iterator[Scalar]:
    """(1.6), for singular values in [a, b]."""
    yield 1 / (fp.sqrt(a) * fp.sqrt(b))
    zeta = fp.sqrt(a) / fp.sqrt(b)  # not a factor, but the recurrence takes it to zeta_1
    while True:
        zeta = fp.sqrt(2 / (1 / zeta + zeta))
        yield zeta


def _optimal(q: Matrix, z: Matrix, fp: Precision) -> Scalar:
    """(1.2)."""
    return fp.sqrt(fp.norm2(z)) / fp.sqrt(fp.norm2(q))


def _one_infinity(q: Matrix, z: Matrix, fp: Precision) -> Scalar:
    """(1.3)."""
    one, infinity = (fp.sqrt(fp.sum(np.abs(z), axis).max()) / fp.sqrt(fp.sum(np.abs(q), axis).max()) for axis in (0, 1))
    return fp.sqrt(one) * fp.sqrt(infinity)


def _frobenius(q: Matrix, z: Matrix, fp: Precision) -> Scalar:
    """(1.4)."""
    return fp.sqrt(fp.norm(z)) / fp.sqrt(fp.norm(q))


def _determinant(q: Matrix, z: Matrix, fp: Precision) -> Scalar:
    """(1.5). The roots are taken before the product, which could leave the exponent range."""
    pivots = np.abs(np.diagonal(fp.triangular_factor(q)[0]))
    return 1 / np.prod(np.maximum(pivots, 1 / fp.norm(z)) ** (fp.scalar(1) / len(q)))


SCALINGS: dict[str, Callable[[Matrix, Matrix, Precision], Scalar]] = {
    "optimal": _optimal,
    "1-inf": _one_infinity,
    "frobenius": _frobenius,
    "determinant": _determinant,
    "none": lambda q, z, fp: fp.scalar(1),
}
