"""Theorems 4, 6 and 18 as checks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from experiments.papers.theorems.check import Check, Trial, log_uniform
from generators import generate
from generators.draw import Draw
from testbed import Diagnostics, csd
from testbed.algorithms.csd.base import Factors
from testbed.algorithms.csd.divide_conquer.merge import inverse_problem
from testbed.algorithms.csd.divide_conquer.secular import Poles, solve_secular
from testbed.measure.accurate import small_norm
from testbed.methods import DivideConquer
from testbed.precision.arrays import Bidiagonal, Matrix, Scalar, Vector, shifted
from testbed.precision.extended import Extended
from testbed.precision.native import FLOAT64

#: The paper leaves the constant in its gamma~ open. With this one, gamma~_k is k times the machine epsilon.
C = 2
U = 2.0**-53
SIZES, LARGE = (3, 4, 7, 16), 128
BITS = "mp:120"


def _worst_roots(poles: Poles, r: Vector, epsilon: float, draw: Draw) -> Scalar:
    """The largest |r_i - t_i| over all roots that meet hypotheses 1 and 2.

    A root at the limit of hypothesis 2 is an exact root for weights times 1 + epsilon on one side of it and
    1 - epsilon on the other. t_i is extreme when all roots move towards pole i, or all away from it.
    """
    fp, n = draw.fp, len(r) - 1

    def moved(j: int, sign: int) -> Vector:
        changes = fp.array(np.where(np.arange(n + 1) <= j, sign, -sign)) * epsilon + 1
        return solve_secular(poles, r * fp.sqrt(changes), fp, Diagnostics()).distance.value[j]

    up, down = (np.array([moved(j, sign) for j in range(n)]) for sign in (1, -1))
    farther = np.abs(up) > np.abs(down)
    extremes = np.where(farther, up, down), np.where(farther, down, up)
    return max(np.abs(inverse_problem(poles, Extended.of(distance, fp)).value - r).max() for distance in extremes)


def _theorem_4(clustered: bool, tiny_weights: bool, draw: Draw, excess: float = 1) -> Iterator[Scalar]:
    fp = draw.fp
    for n in (1, 2, 3, 5):
        for epsilon in (9e-3, 1e-15):
            gaps = fp.array(draw.rng.permutation(log_uniform(-16 if clustered else -1, 0, n, draw)))
            r = fp.array(draw.rng.uniform(0.7, 1, n + 1))
            small = draw.rng.permutation(n + 1)[: (n + 1) // 2 if tiny_weights else 0]
            tau = fp.scalar(epsilon) * 2 * n
            r[small] = fp.scalar(0)
            r = r / fp.norm(r) * fp.sqrt(1 - len(small) * tau**2)
            r[small] = tau
            poles = Poles.from_gaps(gaps / gaps.sum() * fp.half_pi, fp)
            yield _worst_roots(poles, r, epsilon * excess, draw) / (4 * n * epsilon)


def _bidiagonal_unitary(family: str, n: int, draw: Draw) -> Matrix:
    """[B11 B12; B21 B22] with upper and lower bidiagonal blocks, in float64."""
    a = generate(family, n, seed=int(draw.rng.integers(2**31))).a
    _, _, theta, phi, _ = FLOAT64.bidiagonalize_pair(a[:n], a[n:])
    b11, b21 = map(FLOAT64.dense, FLOAT64.bands(theta, phi))
    c, s, on, off = np.cos(theta), np.sin(theta), np.append(np.cos(phi), 1), np.sin(phi)
    b12 = np.diag(s * on) + np.diag(c[1:] * off, -1)
    b22 = np.diag(-c * on) + np.diag(s[1:] * off, -1)
    return np.block([[b11, b12], [b21, b22]])


def _divide_and_conquer(left: Matrix) -> Factors:
    """Down to order 1, so that every step is the paper's."""
    b1, b2 = (Bidiagonal(np.diagonal(block).copy(), np.diagonal(block, 1).copy()) for block in np.vsplit(left, 2))
    return DivideConquer(base_size=1).decompose_bidiagonal(b1, b2, FLOAT64, Diagnostics())


def _orthogonal(x: Matrix, draw: Draw) -> Matrix:
    """The nearest orthogonal matrix, to the square of its distance."""
    fp = draw.fp
    return x - fp.mul(x, shifted(fp.gram(x), -1)) / 2


def _constant(x: Matrix, n: int, draw: Draw) -> float:
    """C_1 or C_5."""
    fp = draw.fp
    return max(1, small_norm(shifted(fp.gram(fp.array(x)), -1), fp) / (n**2.5 * U))


def _theorem_6(x: Matrix, draw: Draw, solver: Callable[[Matrix], Factors] = _divide_and_conquer) -> Scalar:
    fp, n = draw.fp, len(x) // 2
    f = solver(x[:, :n]).rounded(fp)
    u1, u2, v1 = (_orthogonal(factor, draw) for factor in (f.u1, f.u2, f.v1))
    delta_b11 = fp.outer(u1 * fp.cos(f.theta), v1) - fp.array(x[:n, :n])
    delta_b21 = fp.outer(u2 * fp.sin(f.theta), v1) - fp.array(x[n:, :n])
    backward = max(fp.norm(delta_b11), fp.norm(delta_b21)) / (_constant(x[:, :n], n, draw) * C * n**2.5 * U)
    forward = max(fp.norm(u1 - f.u1), fp.norm(u2 - f.u2), fp.norm(v1 - f.v1)) / (C * n**2 * U)
    return max(backward, forward)


def _theorem_18(x: Matrix, draw: Draw, left_only: bool = False) -> Scalar:
    fp, n = draw.fp, len(x) // 2
    f = _divide_and_conquer(x[:, :n])
    computed_v2 = fp.array(-x[:n, n:].T @ f.u1 * f.s + x[n:, n:].T @ f.u2 * f.c)
    f, b12, b22 = f.rounded(fp), fp.array(x[:n, n:]), fp.array(x[n:, n:])
    u1_s, u2_c = _orthogonal(f.u1, draw) * fp.sin(f.theta), _orthogonal(f.u2, draw) * fp.cos(f.theta)
    v2 = _orthogonal(fp.inner(b22, u2_c) - fp.inner(b12, u1_s), draw)
    gamma = _constant(x[:, :n] if left_only else x, n, draw) * C * U
    backward = max(small_norm(-fp.outer(u1_s, v2) - b12, fp), small_norm(fp.outer(u2_c, v2) - b22, fp))
    return max(backward / (gamma * n**2.5), fp.norm(v2 - computed_v2) / (gamma * n**3))


def _as_it_is(x: Matrix, draw: Draw) -> Matrix:
    return x


def _noisy(x: Matrix, draw: Draw) -> Matrix:
    return x + (x != 0) * draw.rng.normal(0, 1e-10, x.shape)


def _noisy_on_the_right(x: Matrix, draw: Draw) -> Matrix:
    return np.hstack([x[:, : len(x) // 2], _noisy(x[:, len(x) // 2 :], draw)])


def _stretched(x: Matrix, draw: Draw) -> Matrix:
    return x * (1 + 1e-10)


def _trial(
    theorem: Callable[[Matrix, Draw], Scalar],
    families: tuple[str, ...],
    spoil: Callable[[Matrix, Draw], Matrix],
    draw: Draw,
    sizes: tuple[int, ...] = SIZES,
) -> Iterator[Scalar]:
    for family in families:
        for n in sizes:
            yield theorem(spoil(_bidiagonal_unitary(family, n, draw), draw), draw)


def _kinds(theorem: Callable[[Matrix, Draw], Scalar]) -> dict[str, Trial]:
    return {
        "Haar": partial(_trial, theorem, ("haar", "haar"), _as_it_is),
        "clustered, graded and repeated angles": partial(
            _trial, theorem, ("clustered", "graded", "repeated"), _as_it_is
        ),
        "noise of 1e-10 on the bands": partial(_trial, theorem, ("haar", "clustered"), _noisy),
    }


_UNSTABLE = partial(_theorem_6, solver=lambda left: csd(left, method="eig-h1")._factors)
_ROOT_OF_N = (
    "C_1 measures the input in the 2-norm, and the backward error is bounded in the Frobenius norm. Let B be "
    "orthonormal times 1 + t. Then no backward error is below t sqrt(n), while the bound stays at 2 C t. So no "
    "constant C serves every n, whatever the algorithm. The remedy is the Frobenius norm in C_1. Input that is "
    "orthonormal to rounding is not affected."
)

CHECKS = [
    Check(
        "Theorem 4",
        "Roots with a small residual give |r_i - t_i| <= 4 n epsilon. The roots are the worst that it allows.",
        {
            "spread poles": partial(_theorem_4, False, False),
            "poles down to 1e-16 apart": partial(_theorem_4, True, False),
            "the same, and weights at the limit tau": partial(_theorem_4, True, True),
        },
        {"residuals 50 times too large": partial(_theorem_4, False, False, excess=50)},
        20,
    ),
    Check(
        "Theorem 6",
        f"Divide and conquer in float64 meets the bounds on the backward error and on the factors, for C = {C}.",
        _kinds(_theorem_6),
        {"eig-h1 in its place": partial(_trial, _UNSTABLE, ("cluster-0",), _as_it_is)},
        10,
        {
            f"Haar times 1 + 1e-10, n = {LARGE}": (
                partial(_trial, _theorem_6, ("haar",), _stretched, sizes=(LARGE,)),
                _ROOT_OF_N,
            )
        },
        BITS,
    ),
    Check(
        "Theorem 18",
        f"V2 = -B12' U1 S + B22' U2 C completes it within the bounds of (22), for C = {C}.",
        _kinds(_theorem_18),
        {
            "C_1 for C_5, with noise in B12, B22": partial(
                _trial, partial(_theorem_18, left_only=True), ("haar",), _noisy_on_the_right
            )
        },
        10,
        precision=BITS,
    ),
]
