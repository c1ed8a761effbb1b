"""Zolo-pd: the polar decomposition in two steps (Nakatsukasa and Freund, SIAM Review 58, 2016).

Two Zolotarev functions of type (2r + 1, 2r) compose to one of degree (2r + 1)^2, so r = 8 is enough for
any matrix that is nonsingular in float64. The r terms of a step are independent of each other.
"""

from dataclasses import dataclass

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.rational import RationalPolar, apply_step
from testbed.algorithms.polar.zolotarev import two_steps
from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision


@dataclass(frozen=True)
class Zolo(RationalPolar):
    """Zolo-pd: two steps of a Zolotarev function, the first by QR and the second by Cholesky."""

    def iterate(self, x: Matrix, level: int, fp: Precision, log: Diagnostics) -> Matrix:
        first, second = two_steps(level, fp.bits)
        x = apply_step(x, first, fp, by_qr=first.l < 0.5, pivot=False)
        log.count("Zolotarev terms", 2 * len(first.poles))
        return apply_step(x, second, fp, by_qr=False, pivot=False)
