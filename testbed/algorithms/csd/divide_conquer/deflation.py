"""Step 6: the four deflations of section 4.5."""

import numpy as np

from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, Scalar, Vector, rotate
from testbed.precision.base import Precision


def deflate(
    psi: Vector, r: Vector, u1: Matrix, u2: Matrix, v1: Matrix, tau: Scalar, fp: Precision, log: Diagnostics
) -> Vector:
    """Deflate the broken arrow (6) in place, and return the columns that remain, the front one included.

    psi and r have n + 1 entries. A deflated column i is finished, with the angle psi[i].
    """
    n, live = len(psi) - 1, [0]

    def absorb(i: int, pole: int, column: int, factors: tuple[Matrix, ...], kind: str) -> None:
        c, s, r[pole] = fp.givens(r[pole], r[i])
        for u in factors:
            rotate(u[:, column], u[:, i], c, s)
        psi[i] = psi[pole]
        log.count(f"deflations: {kind}")

    for i in range(1, n):
        if r[i] < tau:  # the second
            log.count("deflations: small weight")
        elif psi[i] < tau:  # the third
            absorb(i, 0, 0, (u2,), "angle at 0")
        elif psi[n] - psi[i] < tau:
            absorb(i, n, 0, (u1,), "angle at pi/2")
        elif psi[i] - psi[live[-1]] < tau:  # the fourth
            absorb(i, live[-1], live[-1], (u1, u2, v1), "close angles")
        else:
            live.append(i)
    for end in (0, n):  # the first
        if r[end] < tau:
            r[end] = tau
            log.count("deflations: small end weight")
    return np.array(live)
