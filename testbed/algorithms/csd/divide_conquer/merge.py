"""Steps 7-10: the CSD of a deflated broken-arrow matrix."""

import numpy as np

from testbed.algorithms.csd.divide_conquer.secular import Poles, solve_secular
from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.base import Precision
from testbed.precision.extended import Extended


def _normalized(columns: Extended, fp: Precision) -> Matrix:
    x = columns.column_directions()
    return x / fp.column_norms(x.copy(order="F"))  # contiguous columns are summed pairwise


def inverse_problem(poles: Poles, distance: Extended) -> Extended:
    """Equation (13). Each root is paired with the pole beyond it, so every factor lies in (0, 1)."""
    n = len(poles.sin) - 1
    beyond = poles.separation[np.arange(n)[:, None] + np.tri(n, n + 1, dtype=int), np.arange(n + 1)]
    return (distance / beyond).product_of_rows().sqrt()


def broken_arrow_csd(psi: Vector, r: Vector, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix, Matrix, Vector]:
    """u1, u2, v1 and theta of the matrix (6), given psi_0, ..., psi_n and r_0, ..., r_n."""
    n = len(r) - 1
    poles = Poles.from_gaps(np.diff(psi), fp)  # step 7
    theta, distance = solve_secular(poles, r, fp, log)  # step 8

    t = inverse_problem(poles, distance)  # step 9

    # Step 10, Theorem 5.
    sin, cos = Extended.of(poles.sin[:, None], fp), Extended.of(poles.cos[:, None], fp)
    quotient = t[:, None] / distance.map(np.transpose)
    u1 = (quotient * sin)[np.r_[n, 1:n]]
    u2 = (quotient * cos)[:n]
    first_row = fp.array(np.eye(n, 1))
    v1 = u2 * sin[:n] - Extended.of(first_row, fp)  # sin(phi_0) is 0, so that row becomes -1
    return _normalized(u1, fp), _normalized(u2, fp), _normalized(v1, fp), theta
