"""The experiments of Byers and Xu (2008). A method is named `newton:SCALING`."""

from functools import lru_cache

from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.precisions import precision_of
from generators import hilbert, randsvd
from generators.draw import Draw
from generators.polar_matrices import exact_polar
from testbed import Diagnostics, Precision, polar
from testbed.algorithms.polar.newton import Newton, bidiagonal_inverse
from testbed.measure import working
from testbed.measure.accurate import small_norm
from testbed.precision.arrays import Matrix, Vector

#: The tolerances of Table 2.1 are 10 to minus these.
DIGITS = range(1, 20, 3)


@lru_cache(maxsize=1)
def _problem(family: str, n: int, seed: int, fp: Precision) -> tuple[Matrix, Matrix, Matrix, Vector, Precision]:
    """The matrix, its exact Q and H, its singular values, and the precision of those."""
    if family == "hilbert":  # The paper takes Q = I and H = A, though rounding makes A indefinite from n = 14.
        a = hilbert(n, fp)
        _, _, sigma, wide = exact_polar(a, fp)
        return a, wide.eye(n), wide.array(a), sigma, wide
    a = randsvd(n, float(family.removeprefix("randsvd:")), 5, seed=seed, precision=fp)
    return a, *exact_polar(a, fp)


def errors(case: Case) -> Outcome:
    """The quantities of section 5. p counts the closing Step 2 as an iteration."""
    fp, log = precision_of(case), Diagnostics()
    a, exact_q, exact_h, sigma, wide = _problem(case.family, case.n, case.seed, fp)
    q, h = polar(a, method=Newton(case.method.removeprefix("newton:")), precision=fp, diagnostics=log)
    theta = 2 / (sigma[-2] + sigma[-1])  # (4.22), for a real matrix
    values = {
        "p": log.counts["Newton steps"],
        "e_q": small_norm(wide.array(q) - exact_q, wide) / (theta * sigma[0]),
        "e_h": small_norm(wide.array(h) - exact_h, wide) / sigma[0],
        "res": small_norm(a - fp.mul(q, h), fp) / sigma[0],
        "ror": working.orthogonality(q, fp),
    }
    return outcome(values, log)


def interval(case: Case) -> Outcome:
    """Table 2.1: the least k with |Q_k - Q| < delta, on a matrix that attains (2.7). The family is `interval:b/a`."""
    fp = precision_of(case)
    b, draw = fp.scalar(int(float(case.family.removeprefix("interval:")))), Draw.seeded(0, "interval", fp, False)
    u, v = draw.haar(3, 3), draw.haar(3, 3)
    a, exact_q = fp.outer(u * fp.array([1, fp.sqrt(b), b]), v), fp.outer(u, v)
    distances = [fp.norm2(q - exact_q) for q in Newton(bounds=(1, b)).iterates(a, fp)]
    return Outcome(
        values={
            f"steps_to_1e-{digits}": float(next(k for k, x in enumerate(distances, start=1) if x * 10**digits < 1))
            for digits in DIGITS
        }
    )


def choice_of_bounds(case: Case) -> Outcome:
    """How many more iterations the Frobenius norms take for a and b than the extreme singular values."""
    fp = precision_of(case)
    a = randsvd(case.n, float(case.family.removeprefix("randsvd:")), 5, seed=case.seed, precision=fp)
    best = 1 / fp.norm2(bidiagonal_inverse(a, fp)), fp.norm2(a)
    rough, sharp = (len(list(Newton(bounds=bounds).iterates(a, fp))) for bounds in (None, best))
    return Outcome(values={"extra_steps": float(rough - sharp)})


def convergence(case: Case) -> Outcome:
    """How far each iterate is from unitary, which in exact arithmetic is |Q_k - Q|; and the bound (2.7)."""
    fp, values = precision_of(case), {}
    a, _, _, sigma, wide = _problem(case.family, case.n, case.seed, fp)
    bound = wide.norm(sigma) * wide.norm(1 / sigma)  # b/a with the Frobenius norms
    for k, q in enumerate(Newton(case.method.removeprefix("newton:")).iterates(a, fp), start=1):
        values[f"error_{k}"] = abs(fp.svdvals(q) - 1).max()
        if case.method == "newton:suboptimal":
            bound = (wide.sqrt(bound) + 1 / wide.sqrt(bound)) / 2
            values[f"bound_{k}"] = bound - 1
    return outcome({**values, "p": k}, Diagnostics())
