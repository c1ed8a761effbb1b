"""How far a value of ours may lie from a published one, above or below, and still agree with it.

A published value comes from one random matrix and one program, so two things separate it from ours: chance,
which averages out over the rows of a table, and another BLAS or order of operations, which does not.
The figures are measured over seeds and BLAS kernels; tests/calibration holds them to that.
"""

import math
from typing import NamedTuple

from experiments.render.document import AGREES, HIGHER, LOWER


class Band(NamedTuple):
    #: The factor within which a cell is said to agree.
    cell: float
    #: The factor that another implementation can make in every row.
    systematic: float
    #: The factor that chance can make in one row.
    chance: float
    #: One cell refutes agreement by itself if it is this many times farther out than one row may be.
    strays: float = 1.3

    def for_rows(self, rows: int) -> float:
        """The factor within which the geometric mean of this many rows agrees."""
        return self.systematic * self.chance ** (rows**-0.5)

    def relation(self, quotient: float) -> str:
        """Of a cell, from our value over the published one. NaN, a failed case, counts as higher."""
        if quotient < 1 / self.cell:
            return LOWER
        return AGREES if quotient <= self.cell else HIGHER


#: Quantities that noise determines, and that concentrate as n grows.
SHARP = Band(1.15, 1.03, 1.2)
#: Quantities that noise determines, but that hang on a few entries or on where a cluster lies.
SCATTERED = Band(1.5, 1.1, 1.7)
#: Rounding errors summed over a whole factor.
ORTHOGONALITY = Band(2, 1.5, 2.5)
#: Rounding errors that one deflation or one stopping test can dominate.
ROUNDING = Band(3, 1.5, 3.6)
#: A rounding error that is one random number, so that a quotient of two of them can be anything.
SINGLE = Band(3, 1.5, 9, strays=math.inf)
#: Counts that follow from a formula.
EXACT = Band(1, 1, 1)
