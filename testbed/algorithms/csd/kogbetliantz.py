"""The CSD as a special GSVD, by LAPACK's Jacobi-type iteration: "Kog" in section 5 of Sutton (2013)."""

from dataclasses import dataclass

import numpy as np

from testbed.algorithms.csd.base import CSDMethod, Factors, Problem
from testbed.algorithms.diagnostics import Diagnostics
from testbed.lapack import calls, drivers
from testbed.precision.base import Precision


@dataclass(frozen=True)
class Kogbetliantz(CSDMethod):
    """xTGSJA on the triangular factors of the two blocks."""

    @property
    def needs_lapack(self) -> bool:
        return True

    def decompose(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        (q1, r1), (q2, r2) = fp.qr(problem.a1), fp.qr(problem.a2)
        u1, u2, c, s, v1, r, cycles = drivers.tgsja(r1, r2)
        log.note(f"LAPACK {calls.routine_name('tgsja', r1)}")
        log.count("Kogbetliantz cycles", cycles)
        # The triangular factor of an isometry's GSVD is unitary, hence diagonal. Only its signs are kept.
        signs = np.diagonal(r) / np.abs(np.diagonal(r))
        return Factors.from_diagonals(fp.mul(q1, u1), fp.mul(q2, u2), v1 * signs.conj(), c, s, fp)
