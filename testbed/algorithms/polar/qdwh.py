"""QDWH: the QR-based dynamically weighted Halley iteration (Nakatsukasa and Higham, SISC 35, 2013).

X <- X (a I + b X^H X)(I + c X^H X)^-1 is Zolotarev's function of degree r = 1, with its pole at 1/c.
"""

from dataclasses import dataclass

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.rational import RationalPolar, apply_step
from testbed.algorithms.polar.zolotarev import halley_steps
from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision


@dataclass(frozen=True)
class QDWH(RationalPolar):
    """QDWH: at most six steps in float64, by pivoted QR while the weight c exceeds 100."""

    def iterate(self, x: Matrix, level: int, fp: Precision, log: Diagnostics) -> Matrix:
        for step in halley_steps(level, fp.bits):
            c = 1 / step.poles[0]
            x = apply_step(x, step, fp, by_qr=c > 100, pivot=True)  # the stability proof needs the pivoting
            log.count("QDWH steps")
        return x
