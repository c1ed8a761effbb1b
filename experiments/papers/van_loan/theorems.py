"""Theorems 3.1 and 3.2 as checks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from experiments.papers.theorems.check import Check, log_uniform
from generators.draw import Draw
from testbed.precision.arrays import Matrix, Scalar, Vector, shifted

ROWS, COLUMNS, MATRICES = 6, 4, 6
Columns = Callable[[Draw], Matrix]


def _nearly_orthogonal(lengths: Vector, draw: Draw) -> Matrix:
    """Columns of about these lengths, with an error as if from rounding to between 3 and 16 digits."""
    noise = draw.gaussian(ROWS, len(lengths)) * log_uniform(-16, -3, 1, draw)[0]
    return draw.haar(ROWS, len(lengths)) * draw.fp.array(lengths) + noise


def _graded(draw: Draw) -> Matrix:
    return _nearly_orthogonal(draw.rng.permutation(log_uniform(-10, 0, COLUMNS, draw)), draw)


def _equal(draw: Draw) -> Matrix:
    x = _nearly_orthogonal(np.ones(COLUMNS), draw)
    return x / draw.fp.column_norms(x)


def _two(draw: Draw) -> Matrix:
    return _nearly_orthogonal(log_uniform(-8, 0, 2, draw), draw)


def _nearly_parallel(draw: Draw) -> Matrix:
    """The first column is the shortest."""
    x = draw.gaussian(ROWS, 1) + draw.gaussian(ROWS, COLUMNS) * 1e-6
    return x * draw.fp.array(log_uniform(-8, 0, COLUMNS, draw)[::-1])


def _lengths_and_e(x: Matrix, draw: Draw) -> tuple[Vector, Scalar]:
    """The diagonal of D, (3.3), and |E|, (3.2)."""
    lengths = draw.fp.column_norms(x)
    return lengths, draw.fp.norm2(draw.fp.gram(x) - np.diag(lengths**2))


def _theorem_3_1(columns: Columns, draw: Draw, pick: Callable[[Vector], Scalar] = np.min) -> Iterator[Scalar]:
    fp = draw.fp
    for _ in range(MATRICES):
        x = columns(draw)
        lengths, e = _lengths_and_e(x, draw)
        first, second = e / pick(lengths) ** 2, e / fp.svdvals(x)[-1] ** 2
        yield max(fp.norm2(shifted(fp.gram(x / lengths), -1)) / first, first / second)


def _theorem_3_2(columns: Columns, draw: Draw, by_row: bool = False, power: int = 1) -> Iterator[Scalar]:
    fp = draw.fp
    for _ in range(MATRICES):
        x = columns(draw)
        (lengths, e), r = _lengths_and_e(x, draw), fp.qr(x)[1]
        smallest = [fp.svdvals(x[:, : i + 1])[-1] for i in range(len(r) - 1)]
        yield max(
            abs(r[i, j]) / min(lengths[i if by_row else j], e / smallest[i] ** power)
            for i, j in zip(*np.triu_indices(len(r), 1), strict=True)
        )


_KINDS = {
    "lengths from 1e-10 to 1": _graded,
    "equal lengths": _equal,
    "two columns": _two,
    "nearly parallel columns": _nearly_parallel,
}
_MISPRINT = (
    "In the copy that we have, the statement bounds |r_ij| by the length of column i. The proof gives that of column "
    "j, and the text goes on to use j. We take it for a misprint."
)

CHECKS = [
    Check(
        "Theorem 3.1",
        "Normalizing the columns of X gives |U' U - I| <= |E| / min |x_i|^2 <= |E| / s_min^2.",
        {name: partial(_theorem_3_1, columns) for name, columns in _KINDS.items()},
        {"max in place of min": partial(_theorem_3_1, _graded, pick=np.max)},
        1.001,
    ),
    Check(
        "Theorem 3.2",
        "The R of X has |r_ij| <= min(|x_j|, |E| / s_min(X_i)) for j > i, as the proof shows.",
        {name: partial(_theorem_3_2, columns) for name, columns in _KINDS.items()},
        {"no division by s_min": partial(_theorem_3_2, _graded, power=0)},
        1.001,
        {"nearly parallel columns, with |x_i|": (partial(_theorem_3_2, _nearly_parallel, by_row=True), _MISPRINT)},
    ),
]
