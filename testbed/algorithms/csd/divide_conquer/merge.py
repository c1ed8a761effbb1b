"""Steps 7-10: the CSD of a deflated broken-arrow matrix."""

import numpy as np

from testbed.algorithms.csd.divide_conquer.secular import Poles, solve_secular
from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision


def _normalized(x: Matrix, fp: Precision) -> Matrix:
    x = x / np.abs(x).max(axis=0)  # the squares could overflow in float32
    return x / fp.column_norms(np.asfortranarray(x))  # contiguous columns are summed pairwise


def inverse_problem(poles: Poles, distance: Matrix, fp: Precision) -> Vector:
    """Equation (13). Each root is paired with the pole beyond it, so every factor lies in (0, 1)."""
    n = len(distance)
    beyond = np.where(np.tri(n, n + 1, dtype=bool), poles.separation[1:], poles.separation[:-1])
    return fp.sqrt((distance / beyond).prod(axis=0))


def broken_arrow_csd(psi: Vector, r: Vector, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix, Matrix, Vector]:
    """u1, u2, v1 and theta of the matrix (6), given psi_0, ..., psi_n and r_0, ..., r_n."""
    n = len(r) - 1
    poles = Poles.from_gaps(np.diff(psi), fp)  # step 7
    theta, distance = solve_secular(poles, r, fp, log)  # step 8

    t = inverse_problem(poles, distance, fp)  # step 9

    # Step 10, Theorem 5.
    quotient = t[:, None] / distance.T
    u1 = (quotient * poles.sin[:, None])[np.r_[n, 1:n]]
    u2 = (quotient * poles.cos[:, None])[:n]
    v1 = u2 * poles.sin[:n, None]
    v1[0] = fp.scalar(-1)
    return _normalized(u1, fp), _normalized(u2, fp), _normalized(v1, fp), theta
