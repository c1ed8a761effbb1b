"""What Zolo-pd and QDWH share: scaling, the partial fractions, and the treatment of singular matrices.

Both apply Zolotarev functions to the singular values. Below epsilon, about 10 u, they stop trying, as in
section 5.1 of Gawlik, Nakatsukasa and Sutton (2018), and Algorithm 5.1 repairs the unitary factor.
"""

from abc import abstractmethod

import numpy as np
from numpy.linalg import LinAlgError

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar.base import PolarMethod
from testbed.algorithms.polar.svd import SVDPolar
from testbed.algorithms.polar.zolotarev import Step
from testbed.precision.arrays import Matrix, Scalar, Vector, adjoint, hermitian_part, shifted
from testbed.precision.base import Precision

#: A matrix counts as orthonormal if |w^H w - I|_F is at most this many times u sqrt(n).
ORTHONORMAL = 40
#: Algorithm 5.1 accepts |R~ - R|_F up to this many times u sqrt(n + 4) |A|_F. Rank-deficient blocks
#: ordinarily reach 4. On the family singular-near-identity, where the algorithm fails, it is above 100.
SAME_R = 10


def _epsilon_level(fp: Precision) -> int:
    """epsilon = 2^-level = 8 u, which is the paper's 1e-15 in float64."""
    return fp.bits - 3


def _is_zero(a: Matrix) -> bool:
    return bool((a == 0).all())  # `any` would not do: gmpy2's complex zero counts as true


def _prepare(a: Matrix, fp: Precision) -> tuple[Matrix, Matrix, Vector]:
    """x = a[:, order] / alpha, its triangular factor, and the permutation that undoes the order.

    alpha^2 = |a^H a|_F bounds the largest singular value within a factor n^(1/4). The order is that of
    column pivoting: without it, the QR steps lose half the digits on blocks of the Fourier matrix.
    """
    x = fp.ldexp(a, -fp.exponent(a))
    x = x / fp.sqrt(fp.norm(fp.gram(x)))
    r, order = fp.triangular_factor(x)
    return x[:, order], r, np.argsort(order)


def _level(r: Matrix, fp: Precision) -> int | None:
    """A level with 2^-level <= sigma_min(r), or None if the estimate is below epsilon."""
    if np.abs(np.diagonal(r)).min() < fp.u:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        inverse_norm = fp.norm(fp.solve_upper(r, fp.eye(len(r), r)))
    if not inverse_norm < fp.ldexp(fp.scalar(1), _epsilon_level(fp)):
        return None
    return max(1, fp.exponent(np.array([inverse_norm])))


def is_singular(a: Matrix, fp: Precision) -> bool:
    """Whether the estimate of the smallest singular value is below epsilon."""
    return _is_zero(a) or _level(_prepare(a, fp)[1], fp) is None


def is_orthonormal(w: Matrix, fp: Precision) -> bool:
    return bool(fp.norm(shifted(fp.gram(w), -1)) <= fp.u * ORTHONORMAL * w.shape[1] ** 0.5)


def newton_schulz(q: Matrix, fp: Precision) -> Matrix:
    """q (3 I - q^H q) / 2."""
    return q - fp.mul(q, shifted(fp.gram(q), -1)) / 2


def qr_term(x: Matrix, root: Scalar, fp: Precision, pivot: bool) -> Matrix:
    """root x (x^H x + root^2 I)^-1, without forming x^H x."""
    stacked = np.vstack([x, fp.eye(x.shape[1], x) * root])
    q = (fp.pivoted_qr(stacked) if pivot else fp.qr(stacked))[0]
    return fp.outer(q[: len(x)], q[len(x) :])


def apply_step(x: Matrix, step: Step, fp: Precision, by_qr: bool, pivot: bool) -> Matrix:
    if by_qr:
        weights = fp.array([weight / root for weight, root in zip(step.weights, step.roots, strict=True)])
        terms = (qr_term(x, root, fp, pivot) for root in fp.array(step.roots))
    else:
        weights, gram, xh = fp.array(step.weights), fp.gram(x), adjoint(x).copy(order="F")
        factors = (fp.cholesky(shifted(gram, pole)) for pole in fp.array(step.poles))
        terms = (adjoint(fp.solve_upper(r, fp.solve_upper(r, xh, transposed=True))) for r in factors)
    total = x
    for term, weight in zip(terms, weights, strict=True):
        total = total + term * weight
    return total * fp.scalar(step.scale)


class RationalPolar(PolarMethod):
    @abstractmethod
    def iterate(self, x: Matrix, level: int, fp: Precision, log: Diagnostics) -> Matrix:
        """Map the singular values of x that lie in [2^-level, 1] to 1."""

    def unitary_factor(self, a: Matrix, fp: Precision, log: Diagnostics) -> Matrix | None:
        """The polar factor of a, or None if a is singular to working precision."""
        if _is_zero(a):
            return None
        x, r, undo = _prepare(a, fp)
        level = _level(r, fp)
        return None if level is None else self.iterate(x, level, fp, log)[:, undo]

    def decompose_on_range(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        """Line 1 of Algorithms 5.1 and 5.2: the iteration on [epsilon, 1], whatever sigma_min is."""
        w = a
        if not _is_zero(a):
            x, _, undo = _prepare(a, fp)
            w = self.iterate(x, _epsilon_level(fp), fp, log)[:, undo]
        return w, hermitian_part(fp.inner(w, a))

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        w = self.unitary_factor(a, fp, log)
        if w is None:
            return self.complete(a, *self.decompose_on_range(a, fp, log), fp, log)
        # Rounding can move a singular value below its bound; then the planned steps fall short.
        if not is_orthonormal(w, fp):
            log.note("polar iteration restarted")
            w = self.unitary_factor(w, fp, log)
            if w is None or not is_orthonormal(w, fp):
                raise LinAlgError(f"{self} did not converge")
        return w, hermitian_part(fp.inner(w, a))

    def complete(self, a: Matrix, w: Matrix, h: Matrix, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
        """Algorithm 5.1, lines 2-3, with the check and the fallback of section 5.1."""
        log.note("Algorithm 5.1")
        (q, r), (q_h, r_h) = fp.qr(a), fp.qr(h)
        if fp.norm(r_h - r) <= fp.norm(a) * fp.u * SAME_R * (len(r) + 4) ** 0.5:
            return fp.outer(q, q_h), h
        log.fall_back("SVD polar, after the check of Algorithm 5.1 failed")
        w, h = SVDPolar().decompose(a, fp, log)
        return newton_schulz(w, fp), h  # the SVD alone is several times less orthogonal than the iteration
