"""The accurate residuals from which refinement works."""

from dataclasses import dataclass

import numpy as np

from testbed.algorithms.csd.base import Factors, Problem
from testbed.precision.arrays import Matrix, Vector, adjoint
from testbed.precision.workbench import Workbench


@dataclass
class BlockResidual:
    """How one block misses a = u diag(d) v^H. `d` is c or s, and `columns` are the angles that u serves."""

    u: Matrix
    d: Vector
    columns: slice
    #: (I - u^H u) / 2, so that u + u @ half_defect is orthonormal.
    half_defect: Matrix
    #: u^H a v - diag(d) for the orthonormalized u and v, with zero rows where u has no column.
    e: Matrix
    #: The part of a v outside the range of u, for a tall block.
    outside: Matrix | None

    @classmethod
    def of(
        cls, a: Matrix, u: Matrix, d: Vector, columns: slice, v: Matrix, v_half_defect: Matrix, bench: Workbench
    ) -> "BlockResidual":
        high, low = bench.scaled(u, d[:, columns])
        f = bench.difference(a, v, _widened(high, columns, v, bench))
        f[..., columns] -= low
        del high, low
        e = bench.inner(u, f)
        outside = f - bench.mul(u, e) if u.shape[1] > u.shape[2] else None
        half_defect = bench.defect(u)
        half_defect *= 0.5
        e[..., columns] -= half_defect * d[:, None, columns]
        e += v_half_defect[:, columns] * d[:, columns, None]
        return cls(u, d, columns, half_defect, _widened(e.mT, columns, v, bench).mT, outside)


def _widened(x: Matrix, columns: slice, v: Matrix, bench: Workbench) -> Matrix:
    """x with zero columns for the angles that a short block does not serve."""
    if x.shape[2] == v.shape[2]:
        return x
    wide = bench.fp.zeros((*x.shape[:2], v.shape[2]), x)
    wide[..., columns] = x
    return wide


class Residuals:
    def __init__(self, problem: Problem, f: Factors, bench: Workbench) -> None:
        self.v_half_defect = bench.defect(f.v1)
        self.v_half_defect *= 0.5
        top, bottom = slice(0, f.u1.shape[2]), slice(f.skip, f.v1.shape[2])
        self.top = BlockResidual.of(problem.a1, f.u1, f.c, top, f.v1, self.v_half_defect, bench)
        self.bottom = BlockResidual.of(problem.a2, f.u2, f.s, bottom, f.v1, self.v_half_defect, bench)


def normal_and_tangential(e1: Matrix, e2: Matrix, c: Vector, s: Vector) -> tuple[Matrix, Matrix]:
    """Split the residuals into the part that comes from the input and the part that V can remove.

    With P1 = C E1 + (C E1)^H and P2 likewise, the input is an isometry times I + D for D = (P1 + P2) / 2.
    The other combination is sin(theta_i + theta_j) times the coupling between angles i and j.
    """
    p1, p2 = e1 * (c[:, :, None] / 2), e2 * (s[:, :, None] / 2)
    p1, p2 = p1 + adjoint(p1), p2 + adjoint(p2)
    normal = p1 + p2
    p1 *= pair_sums(s * s)
    p2 *= pair_sums(c * c)
    p2 -= p1
    return normal, p2


def pair_sums(x: Vector) -> Matrix:
    return np.add(x[:, :, None], x[:, None, :])
