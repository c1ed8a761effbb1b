"""The reference for principal angles, and the forward error of computed subspaces."""

from typing import NamedTuple

import numpy as np

from testbed.measure.accurate import small_norm
from testbed.measure.fixed_point import Fixed
from testbed.measure.reference import GUARD_BITS, angles_from_squared_sines, eigenvalues, nearest_partial_isometry
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision
from testbed.precision.workbench import on_workbench, workbench

#: The reference is right to this many bits beyond the precision.
EXTRA_BITS = 6


class Span(NamedTuple):
    """A matrix whose largest entry is near 1, with its singular values and right vectors."""

    a: Matrix
    sigma: Vector
    v: Matrix

    @classmethod
    def of(cls, a: Matrix, fp: Precision) -> "Span":
        bench = workbench(fp)
        a = bench.fp.array(a)
        a = bench.fp.ldexp(a, -bench.fp.exponent(a))
        _, sigma, v = bench.svd(a)
        return cls(a, sigma, v)

    def rank(self, tolerance: float) -> int:
        return int((self.sigma > self.sigma.max(initial=0) * tolerance).sum())

    def basis(self, rank: int, bits: int, is_complex: bool) -> Fixed:
        """The product is exact, so its range lies in that of a, whatever the errors of the SVD."""
        weights = self.v[:, :rank] / self.sigma[:rank]
        rough = Fixed.of(self.a, bits, is_complex) @ Fixed.of(weights, bits, is_complex)
        return nearest_partial_isometry(rough, full_rank=True)


def exact_angles(spans: list[Span], ranks: list[int], fp: Precision) -> Vector:
    """The ascending principal angles between two spans, whose entries are taken as exact, as mpmath numbers."""
    bits = fp.bits + EXTRA_BITS
    # The squares of the sines need twice the bits. That also covers any condition number below 1/u.
    working = 2 * bits + GUARD_BITS + max(ranks).bit_length()
    is_complex = any(workbench(fp).fp.is_complex(span.a) for span in spans)
    bases = [span.basis(rank, working, is_complex) for span, rank in zip(spans, ranks, strict=True)]
    small, large = bases if ranks[0] <= ranks[1] else bases[::-1]
    inside = large.adjoint() @ small
    squared_sines = eigenvalues(inside.identity() - inside.adjoint() @ inside)
    return angles_from_squared_sines(sorted(squared_sines), working, bits)


def subspace_error(computed: Matrix, true: Matrix, fp: Precision) -> float:
    """The sine of the largest angle between two subspaces, from orthonormal bases."""
    bench = workbench(fp)
    computed, true = on_workbench(fp, computed, true)
    outside = bench.difference(true, bench.difference(true, computed, 0, transposed=True), computed)
    outside -= bench.mul(true, bench.inner(true, outside))  # what is left of the bases' own rounding
    return small_norm(outside, bench.fp)


def vector_error(computed: Matrix, true: Matrix, theta: Vector, edge: Vector, width: float, fp: Precision) -> float:
    """The largest error of an invariant subspace times its gap, which perturbation theory bounds by the backward error.

    Args:
        theta: The ascending true angles of the columns. Those within `width` of a neighbour share a subspace.
        edge: Each angle's gap to the directions that lie outside the columns.
    """
    gaps = np.concatenate([[1], np.diff(theta), [1]])
    errors = [0.0]
    for members in np.split(np.arange(len(theta)), np.flatnonzero(np.diff(theta) > width) + 1) if len(theta) else ():
        gap = min(gaps[members[0]], gaps[members[-1] + 1], edge[members].min())
        errors.append(gap * subspace_error(computed[:, members], true[:, members], fp))
    return max(errors)
