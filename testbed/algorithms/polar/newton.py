"""Newton's iteration for the polar decomposition (Byers and Xu, SIMAX 30, 2008).

Q <- (zeta Q + (zeta Q)^-H) / 2 maps each singular value s to rho(zeta s) = (zeta s + 1/(zeta s)) / 2. The
sub-optimal zeta follows from a scalar recurrence and needs at most nine steps in float64.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.linalg import LinAlgError

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.base import PolarMethod
from testbed.algorithms.polar.newton_scalings import SCALINGS, suboptimal_factors
from testbed.names import unknown
from testbed.precision.arrays import Matrix, Scalar, adjoint, hermitian_part
from testbed.precision.base import Precision

INVERSIONS = ("bidiagonal", "lu", "hybrid")
HYBRID_CONDITION = 100  # remark 5
SCALING_ENDS = 1e-2  # section 5: the relative step below which a norm-based factor is set to 1


def bidiagonal_inverse(a: Matrix, fp: Precision) -> Matrix:
    """Algorithm BR, whose result satisfies the backward-forward error model of Assumption 4.1."""
    u, (d, e), v = fp.bidiagonalize(a)  # step 1
    if (d == 0).any():
        raise LinAlgError("bidiagonal inversion: the matrix is singular")
    y = adjoint(u).copy()
    y[-1] /= d[-1]
    for k in reversed(range(len(e))):  # step 2
        y[k] = (y[k] - y[k + 1] * e[k]) / d[k]
    return fp.mul(v, y)  # step 3


@dataclass(frozen=True)
class Newton(PolarMethod):
    """Scaled Newton iteration, Algorithm 3.1 of Byers and Xu.

    `scaling` is suboptimal (1.6), optimal (1.2), 1-inf (1.3), frobenius (1.4), determinant (1.5) or none.
    `inversion` is bidiagonal (Algorithm BR), lu, or hybrid (remark 5).

    The last two scalings are outside the paper's proof, and are not backward stable: with one singular
    value of 1e-8 they leave a residual near 1e7 u in float64.
    """

    scaling: str = "suboptimal"
    inversion: str = "bidiagonal"

    def __post_init__(self) -> None:
        if self.scaling not in ("suboptimal", *SCALINGS):
            raise unknown("scaling", self.scaling, ["suboptimal", *SCALINGS])
        if self.inversion not in INVERSIONS:
            raise unknown("inversion", self.inversion, INVERSIONS)

    def _inverse_adjoint(self, q: Matrix, condition: Scalar, fp: Precision) -> Matrix:
        by_lu = self.inversion == "lu" or (self.inversion == "hybrid" and condition <= HYBRID_CONDITION)
        return adjoint(fp.inv(q) if by_lu else bidiagonal_inverse(q, fp))

    def iterates(self, a: Matrix, fp: Precision, inverse: Matrix | None = None) -> Iterator[Matrix]:
        """Q_1, Q_2, ... for a nonsingular a, ending with the Q of step 2. `inverse` is a^-H, if known."""
        q = a
        z = self._inverse_adjoint(q, np.inf, fp) if inverse is None else inverse  # step 0
        factors = suboptimal_factors(1 / fp.norm(z), fp.norm(q), fp)
        delta = fp.sqrt(fp.u * 2) * len(a) ** 0.25  # Corollary 4.6; the paper's epsilon is 2 u
        limit = 4 * fp.bits + abs(fp.exponent(a))  # without scaling, a step only halves the norm
        scaling = self.scaling
        for k in count():
            if fp.norm(q - z) < delta:  # step 1
                break
            if k == limit:
                raise LinAlgError(f"{self} did not converge in {limit} steps")
            zeta = next(factors) if scaling == "suboptimal" else SCALINGS[scaling](q, z, fp)
            previous, q = q, (q * zeta + z / zeta) / 2
            yield q
            if scaling not in ("suboptimal", "optimal") and fp.norm(q - previous) < fp.norm(q) * SCALING_ENDS:
                scaling = "none"
            # By (2.4) no singular value of q is below 1, so its norm bounds its condition number.
            z = self._inverse_adjoint(q, fp.norm(q), fp)
        yield (q + z) / 2  # step 2

    def _nonsingular_factor(self, a: Matrix, fp: Precision, log: Diagnostics, z: Matrix | None = None) -> Matrix:
        for q in self.iterates(a, fp, z):  # noqa: B007
            log.count("Newton steps")
        return q

    def _usable_inverse(self, a: Matrix, fp: Precision) -> Matrix | None:
        """a^-H, or None if the condition number of a is beyond u^(-3/2), where rounding alone never puts it."""
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                z = self._inverse_adjoint(a, np.inf, fp)
                return z if fp.norm(z) * fp.u * fp.norm(a) * fp.sqrt(fp.u) < 1 else None
        except LinAlgError:
            return None

    def _unitary_factor(self, a: Matrix, fp: Precision, log: Diagnostics) -> Matrix:
        if len(a) > a.shape[1]:
            log.note("tall matrix reduced by QR")
            q, r = fp.qr(a)
            return fp.mul(q, self._unitary_factor(r, fp, log))
        z = self._usable_inverse(a, fp)
        if z is not None:
            return self._nonsingular_factor(a, fp, log, z)
        log.note("singular matrix reduced by a complete orthogonal decomposition")
        left, r, order = fp.pivoted_qr(a)
        rank = int((np.abs(np.diagonal(r)) > abs(r[0, 0]) * fp.u).sum())
        right, t = fp.qr(adjoint(r[:rank]), full=True)  # a[:, order] = left diag(t^H, 0) right^H
        if rank:
            left[:, :rank] = fp.mul(left[:, :rank], self._nonsingular_factor(adjoint(t[:rank]), fp, log))
        return fp.outer(left, right[np.argsort(order)])

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        # Every scaling makes the iterates independent of the size of a, so bring a into safe range first.
        q = self._unitary_factor(a if self.scaling == "none" else fp.ldexp(a, -fp.exponent(a)), fp, log)
        return q, hermitian_part(fp.inner(q, a))
