"""Assumption 4.1, Lemmas 4.4 and A.3, and Remark 1 of section 4, as checks."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from experiments.papers.byers_xu.inversion import EPSILON, model_constant
from experiments.papers.theorems.check import Check, Trial, log_uniform
from generators import hilbert, randsvd
from generators.draw import Draw
from testbed import Diagnostics, polar
from testbed.algorithms.polar.newton import Newton, bidiagonal_inverse
from testbed.algorithms.polar.newton_scalings import SCALINGS
from testbed.measure.accurate import small_norm
from testbed.precision.arrays import Matrix, Scalar, Vector, adjoint
from testbed.precision.native import FLOAT64

N, STEPS = 6, 5
Matrices = Callable[[Draw], Iterator[Matrix]]


def _seed(draw: Draw) -> int:
    return int(draw.rng.integers(2**31))


def _randsvd(draw: Draw) -> Iterator[Matrix]:
    for kappa in (1e2, 1e12):
        for mode in (1, 2, 3):
            yield randsvd(N, kappa, mode, seed=_seed(draw))


def _hilbert(draw: Draw) -> Iterator[Matrix]:
    return map(hilbert, (4, 6, 8))


def _wilkinson(draw: Draw) -> Iterator[Matrix]:
    """Well conditioned, but partial pivoting doubles its last column in every step."""
    a = np.eye(20) - np.tri(20, k=-1)
    a[:, -1] = draw.rng.uniform(0.5, 1, 20)
    yield a


def _model(invert: Callable[[Matrix], Matrix], matrices: Matrices, draw: Draw, refute: bool = False) -> Iterator[float]:
    """To confirm the model takes an E and an F; to refute it, a bound on all of them."""
    for a in matrices(draw):
        lower, upper = model_constant(a, invert(a), draw.fp)
        yield (lower if refute else upper) / len(a)


def _growth(sigma: Vector, iterate: Vector) -> Scalar:
    """The left side of (4.23): the largest (s_i + s_j) max(s^(k)) / (s_i^(k) + s_j^(k))."""
    return (np.add.outer(sigma, sigma) / np.add.outer(iterate, iterate)).max() * iterate.max()


def _spread(draw: Draw) -> Vector:
    return log_uniform(-16, 0, N, draw)


def _one_small(draw: Draw) -> Vector:
    return np.append(np.ones(N - 1), log_uniform(-16, -2, 1, draw))


def _one_large(draw: Draw) -> Vector:
    return np.append(1, np.full(N - 1, log_uniform(-16, -2, 1, draw)))


def _diagonal_iterates(method: Newton, sigma: Vector, draw: Draw) -> Iterator[Vector]:
    return map(np.diagonal, islice(method.iterates(np.diag(sigma), draw.fp), 2 * STEPS))


def _lemma_4_4(values: Callable[[Draw], Vector], low: float, high: float, draw: Draw) -> Iterator[Scalar]:
    """With a and b these multiples of the extreme singular values."""
    for _ in range(3):
        sigma = draw.fp.array(values(draw))
        a, b = sigma[-1] * low, sigma[0] * high
        iterates = _diagonal_iterates(Newton(inversion="lu", bounds=(a, b)), sigma, draw)
        yield max(_growth(sigma, iterate) for iterate in iterates) / b


def _lemma_a_3(scaling: str, of_psi: bool, draw: Draw, with_psi: bool = True) -> Iterator[Scalar]:
    """The first inequality of (A.2), or the bound on psi that gives the second."""
    fp = draw.fp
    for values in (_spread, _one_small, _one_large):
        sigma, u, v = fp.array(values(draw)), draw.haar(N, N), draw.haar(N, N)
        q, iterate, product = fp.outer(u * sigma, v), sigma, 1
        for _ in range(STEPS):
            z = adjoint(fp.inv(q))
            zeta = SCALINGS[scaling](q, z, fp)
            psi = max(1, 1 / (zeta**2 * iterate.max() * iterate.min()))
            q, product = (q * zeta + z / zeta) / 2, product * (psi if with_psi else 1)  # (1.1)
            iterate = fp.real(np.diagonal(fp.inner(u, fp.mul(q, v))))
            yield psi / N**0.5 if of_psi else _growth(sigma, iterate) / (product * sigma[0])


def _unscaled_growth(lift: float, draw: Draw) -> Iterator[Scalar]:
    """With |A| equal to `lift` times |A^-1|."""
    fp = draw.fp
    for values in (_spread, _one_small, _one_large):
        sigma = fp.array(values(draw))
        sigma = sigma * fp.sqrt(lift / (sigma[0] * sigma[-1]))
        yield max(_growth(sigma, q) for q in _diagonal_iterates(Newton("none", "lu"), sigma, draw)) / sigma[0]


def _residuals(scaling: str, lifted: bool, draw: Draw) -> Iterator[float]:
    """The residual of `polar` over the bound of Corollary 4.6. `lifted` makes |A| at least |A^-1|."""
    fp = draw.fp
    for kappa in (1e2, 1e8, 1e14):
        for mode in (1, 2, 3):
            a, log = randsvd(N, kappa, mode, seed=_seed(draw)) * (2 * kappa**0.5 if lifted else 1), Diagnostics()
            q, h = map(fp.array, polar(a, method=Newton(scaling), diagnostics=log))
            bound = (2 * N * log.counts["Newton steps"] + 2.5 * N**0.5) * EPSILON * FLOAT64.norm2(a)
            yield small_norm(fp.mul(q, h) - fp.array(a), fp) / bound


def _by_br(a: Matrix) -> Matrix:
    return bidiagonal_inverse(a, FLOAT64)


def _by_normal_equations(a: Matrix) -> Matrix:
    return FLOAT64.outer(_by_br(FLOAT64.gram(a)), a)


def _for_scalings(trial: Callable[..., Iterator[Scalar]], *arguments: bool) -> dict[str, Trial]:
    return {f"{name} scaling": partial(trial, name, *arguments) for name in ("1-inf", "frobenius")}


_MATRICES: dict[str, Matrices] = {"randsvd, kappa up to 1e12": _randsvd, "Hilbert matrices": _hilbert}
_VALUES = {"values from 1e-16 to 1": _spread, "one small value": _one_small, "one large value": _one_large}
_WILKINSON = "Wilkinson's matrix, n = 20"

CHECKS = [
    Check(
        "Assumption 4.1, BR",
        "The inverse by Algorithm BR in float64 is (A + E)^-1 + F with small E and F (Theorem A.2), for c_1 = c_2 = n.",
        {name: partial(_model, _by_br, kind) for name, kind in (_MATRICES | {_WILKINSON: _wilkinson}).items()},
        {
            "(A' A)^-1 A' in its place": partial(
                _model, _by_normal_equations, lambda draw: iter([randsvd(N, 1e5, seed=_seed(draw))]), refute=True
            )
        },
        20,
    ),
    Check(
        "Assumption 4.1, LU",
        "An inverse by LU factorization usually meets it too, but, as the paper warns, need not.",
        {name: partial(_model, FLOAT64.inv, kind) for name, kind in _MATRICES.items()},
        {_WILKINSON: partial(_model, FLOAT64.inv, _wilkinson, refute=True)},
        50,
    ),
    Check(
        "Lemma 4.4",
        "Under the scaling (1.6), max(s^(k)) / (s_i^(k) + s_j^(k)) <= b / (s_i + s_j) for k >= 1.",
        {name: partial(_lemma_4_4, values, 1, 1) for name, values in _VALUES.items()}
        | {"a and b loose by 1000 and 10": partial(_lemma_4_4, _spread, 1e-3, 10)},
        {"a is 1.9 times the smallest value": partial(_lemma_4_4, _one_small, 1.9, 1)},
        1.001,
    ),
    Check(
        "Lemma A.3, (A.2)",
        "Under the scalings (1.3) and (1.4), that quotient grows by at most psi in a step.",
        _for_scalings(_lemma_a_3, False),
        {"psi left out": partial(_lemma_a_3, "frobenius", False, with_psi=False)},
        1.001,
    ),
    Check(
        "Lemma A.3, psi",
        "psi <= sqrt(n) under those two scalings.",
        _for_scalings(_lemma_a_3, True),
        {"determinant scaling": partial(_lemma_a_3, "determinant", True)},
        1.2,
    ),
    Check(
        "Remark 1, (4.23)",
        "Without scaling, (4.23) holds with the constant 1 if |A| >= |A^-1|.",
        {"|A| = |A^-1|": partial(_unscaled_growth, 1), "|A| = 1000 |A^-1|": partial(_unscaled_growth, 1e3)},
        {"|A| = |A^-1| / 1000": partial(_unscaled_growth, 1e-3)},
        1.001,
    ),
    Check(
        "Remark 1, residuals",
        "The residual of polar in float64 obeys Corollary 4.6, with each constant d taken as 1.",
        {f"{name} scaling": partial(_residuals, name, False) for name in ("suboptimal", "optimal")}
        | _for_scalings(_residuals, False)
        | {"no scaling, |A| >= |A^-1|": partial(_residuals, "none", True)},
        {
            "no scaling, |A| = 1": partial(_residuals, "none", False),
            "determinant scaling": partial(_residuals, "determinant", False),
        },
        100,
    ),
]
