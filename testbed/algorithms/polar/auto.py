"""The default polar decomposition: the SVD, then one Newton correction with accurate residuals."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.base import PolarMethod
from testbed.precision.arrays import Matrix, adjoint, hermitian_part
from testbed.precision.base import Precision
from testbed.precision.workbench import workbench


@dataclass(frozen=True)
class AutoPolar(PolarMethod):
    """The SVD, refined with products above the input's precision."""

    refines: ClassVar[bool] = True

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        bench = workbench(fp)
        wide, a = bench.fp, bench.fp.array(a)
        u, sigma, v = bench.svd(a)
        exponent = wide.exponent(sigma)
        a, sigma = wide.ldexp(a, -exponent), wide.ldexp(sigma, -exponent)  # accurate products need |a| <= 1
        w = bench.mul(u, adjoint(v))
        h = hermitian_part(bench.mul(v * sigma, adjoint(v)))
        # Make w orthonormal, then turn it so that it absorbs all of a - w h that h cannot.
        step = bench.mul(w, bench.defect(w)) / 2
        residual = -bench.mul(bench.difference(w, h, a) + bench.mul(step, h), v)
        inside = bench.inner(u, residual)
        floor = wide.sqrt(wide.u) * 1000  # a smaller divisor would leave the range of a first-order step

        def over(x: Matrix, divisor: Matrix) -> Matrix:
            return x * (divisor > floor) / np.maximum(divisor, floor)

        turn = bench.mul(u, over(inside - adjoint(inside), np.add.outer(sigma, sigma)))
        if len(a) > a.shape[1]:
            turn += over(residual - bench.mul(u, inside), sigma)
        w = w + (step + bench.mul(turn, adjoint(v)))
        h = h + hermitian_part(bench.difference(w, a, h, transposed=True))
        return fp.array(w), fp.array(wide.ldexp(h, exponent))
