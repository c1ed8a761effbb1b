"""The polar decomposition from the SVD: a = u sigma v^H gives w = u v^H and h = v sigma v^H."""

from dataclasses import dataclass

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.base import PolarMethod
from testbed.precision.arrays import Matrix, hermitian_part
from testbed.precision.base import Precision


@dataclass(frozen=True)
class SVDPolar(PolarMethod):
    """The polar decomposition from the SVD."""

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        u, sigma, v = fp.svd(a)
        return fp.outer(u, v), hermitian_part(fp.outer(v * sigma, v))
