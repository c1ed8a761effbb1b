"""Principal angles between two subspaces."""

from typing import Any

import numpy as np

from testbed.algorithms.csd.auto.method import Auto
from testbed.algorithms.csd.base import Problem
from testbed.algorithms.diagnostics import Diagnostics
from testbed.api.inputs import as_arrays, rank_tolerance, require_matrices
from testbed.precision.arrays import Matrix, Vector, adjoint
from testbed.precision.base import Precision
from testbed.precision.workbench import Workbench, workbench


def _basis(a: Matrix, rtol: Any, bench: Workbench) -> Matrix:
    """An orthonormal basis of the numerical range, correct to rounding if a is not close to losing rank."""
    fp = bench.fp
    a = fp.ldexp(a, -fp.exponent(a))
    _, sigma, z = bench.svd(a)
    rank = int((sigma > sigma.max(initial=0) * rtol).sum())
    # An accurate product keeps the range, which the SVD's own left vectors miss by u times the condition.
    q = bench.difference(fp.ldexp(a, -fp.exponent(sigma)), z[:, :rank], 0)
    q = q / np.abs(q).max(axis=0, initial=0)  # or the squares could underflow
    q = q / fp.column_norms(q)
    for _ in range(2 if rank else 0):
        values, vectors = bench.eigh(bench.defect(q))
        if not values.max() < 0.75:  # rtol let in directions that are pure rounding error
            return bench.basis(q)
        q = q + bench.mul(q, bench.mul(vectors * (1 / fp.sqrt(1 - values) - 1), adjoint(vectors)))
    return q


def principal_angles(
    a: Any,
    b: Any,
    precision: str | Precision | None = None,
    *,
    rtol: float | None = None,
    diagnostics: Diagnostics | None = None,
) -> Vector:
    """The principal angles between the column spaces of a and b, ascending, as many as the smaller rank.

    Each angle comes from its sine and its cosine together, so tiny and large angles are accurate in the
    same call, to a few unit roundoffs. Products are formed above the input's precision.

    Args:
        a, b: Matrices with the same number of rows. Their columns may be dependent.
        precision: As for `csd`.
        rtol: Singular values up to rtol times a matrix's largest count as zero. The default is
            2 u max(rows, columns), but at most sqrt(u).
        diagnostics: A `Diagnostics` that receives notes, counts and fallbacks.
    """
    fp, (a, b) = as_arrays(precision, a=a, b=b)
    require_matrices(a=a, b=b)
    if len(a) != len(b):
        raise ValueError(f"a and b must have the same number of rows, not {len(a)} and {len(b)}")
    bench, log = workbench(fp), diagnostics or Diagnostics()
    with log.listening():
        bases = [_basis(bench.fp.array(x), rank_tolerance(rtol, x.shape, fp), bench) for x in (a, b)]
    small, large = sorted(bases, key=lambda q: q.shape[1])
    if not small.shape[1]:
        return fp.zeros(0)
    if small.dtype != large.dtype:
        small, large = small + 0j, large + 0j
    inside = bench.difference(large, small, 0, transposed=True)
    outside = bench.difference(large, inside, small)
    outside -= bench.mul(large, bench.inner(large, outside))
    # The angles of this isometry are the ones sought. Separate SVDs of its blocks would blur close ones.
    isometry = Problem(np.vstack([inside, outside]), len(inside), small.shape[1], defect=0.0)
    with log.listening():
        return Auto().decompose(isometry, fp, log).theta
