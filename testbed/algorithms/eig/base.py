"""What an eigensolver is, and the classical one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision


class EigMethod(ABC):
    @abstractmethod
    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Vector, Matrix]:
        """Ascending eigenvalues, and eigenvectors, of a Hermitian matrix."""


@dataclass(frozen=True)
class ClassicalEig(EigMethod):
    """The precision's own eigensolver, by reduction to tridiagonal form."""

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Vector, Matrix]:
        return fp.eigh(a)
