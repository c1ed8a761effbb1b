"""What a polar method is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision


class PolarMethod(ABC):
    """Takes a matrix that is not wide, with entries of moderate size."""

    #: Whether it works above the input's precision.
    refines: ClassVar[bool] = False
    #: Whether it must get the matrix unscaled, and keeps within the exponent range by itself.
    takes_any_size: ClassVar[bool] = False

    @abstractmethod
    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        """w with orthonormal columns and Hermitian positive semidefinite h, with a = w h."""

    def decompose_on_range(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        """The same, except that w need not preserve lengths on the numerical null space of a."""
        return self.decompose(a, fp, log)

    def complete(self, a: Matrix, w: Matrix, h: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        """Turn a result of `decompose_on_range` into one of `decompose`."""
        return w, h
