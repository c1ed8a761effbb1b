"""The errors of decompositions with a sparse middle factor: the complete CSD and the GSVD.

Any order and any signs are accepted, since libraries differ in them. What makes a middle factor is that each of its
blocks is real, with at most one entry in a row or a column. What lies outside that pattern is the error `structure`.
"""

from typing import NamedTuple

import numpy as np

from testbed.measure.accurate import orthogonality, product_error, small_norm
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision
from testbed.precision.scaling import unit_exponent
from testbed.precision.workbench import Workbench, on_workbench, workbench


class _Pattern(NamedTuple):
    """The entries that are the largest in both their row and their column, and the 2-norm of all else."""

    rows: Vector
    columns: Vector
    values: Vector
    rest: float

    @classmethod
    def of(cls, block: Matrix, fp: Precision) -> "_Pattern":
        rows = columns = np.zeros(0, int)
        if block.size:
            sizes = np.abs(block)
            largest = sizes.argmax(axis=1)
            rows = np.flatnonzero((sizes.argmax(axis=0)[largest] == np.arange(len(block))) & (sizes != 0).any(axis=1))
            columns = largest[rows]
        values, rest = fp.real(block[rows, columns]), block.copy()
        rest[rows, columns] -= values
        return cls(rows, columns, values, small_norm(rest, fp))


def cossin_errors(x: Matrix, p: int, q: int, u: Matrix, cs: Matrix, vh: Matrix, fp: Precision) -> dict[str, float]:
    bench = workbench(fp)
    wide, (x, u, cs, vh) = bench.fp, on_workbench(fp, x, u, cs, vh)
    high, low = bench.product(u, cs)
    outside = [small_norm(block, wide) for block in (u[:p, p:], u[p:, :p], vh[:q, q:], vh[q:, :q])]
    outside += [_Pattern.of(block, wide).rest for block in (cs[:p, :q], cs[:p, q:], cs[p:, :q], cs[p:, q:])]
    return {
        "residual": small_norm(bench.difference(high, vh, x) + bench.mul(low, vh), wide),
        "orth_u": orthogonality(u, fp),
        "orth_cs": orthogonality(cs, fp),
        "orth_vh": orthogonality(vh, fp),
        "structure": max(outside),
    }


def _relative_residual(a: Matrix, u: Matrix, middle: _Pattern, x: Matrix, exponent: int, bench: Workbench) -> float:
    """|u middle x^H - a| / |a|, with a brought to size 1 by 2^-exponent."""
    wide = bench.fp
    # A tiny entry of the middle factor may meet a huge column of x, so its exponent moves over.
    shifts = np.array([wide.exponent(value) for value in middle.values[:, None]], int)
    values = wide.ldexp(middle.values, -shifts)
    columns = wide.ldexp(x[:, middle.columns], shifts - exponent)
    a = wide.ldexp(a, -exponent)
    error = product_error(u[:, middle.rows], values, columns, a, bench) if len(values) else a
    return small_norm(error, wide) / (small_norm(a, wide) or 1)


def gsvd_errors(a: Matrix, b: Matrix, factors: tuple[Matrix, ...], fp: Precision) -> dict[str, float]:
    """Each residual is relative to its own matrix; that of a zero matrix, to the other."""
    bench = workbench(fp)
    wide, (a, b, u, v, x, c, s) = bench.fp, on_workbench(fp, a, b, *factors)
    exponent_a, exponent_b = (unit_exponent(m if (m != 0).any() else other, wide) for m, other in ((a, b), (b, a)))
    cosines, sines = _Pattern.of(c, wide), _Pattern.of(s, wide)
    both = np.vstack([c, s])
    return {
        "residual_a": _relative_residual(a, u, cosines, x, exponent_a, bench),
        "residual_b": _relative_residual(b, v, sines, x, exponent_b, bench),
        "orth_u": orthogonality(u, fp),
        "orth_v": orthogonality(v, fp),
        "orth_cs": orthogonality(both[:, (both != 0).any(axis=0)], fp),  # the full form pads a null space with zeros
        "structure": max(cosines.rest, sines.rest),
    }
