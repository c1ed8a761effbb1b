"""Both sides of Theorem 4.1, in the Frobenius norm, the one in which c_n = sqrt(2) is known exactly."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from experiments.runner.subject import subject
from generators.draw import Draw, Sample
from testbed import Diagnostics, Precision, csd, get_precision
from testbed.algorithms.csd.polar_based import COMBINATIONS, MU, PolarCSD
from testbed.algorithms.eig.base import EigMethod
from testbed.algorithms.polar.base import PolarMethod
from testbed.algorithms.polar.svd import SVDPolar
from testbed.precision.arrays import Matrix, Scalar, Vector, hermitian_part, shifted

C_N = 2**0.5
#: Where `planted` can put errors, and their size: its square, the o(eta) of the theorem, is out of sight.
SOURCES, ETA = ("a1", "a2", "b1", "b2", "diagonals", "delta", "input"), 1e-30


class _Block(NamedTuple):
    """What Algorithm 3.1 computed for one block."""

    a: Matrix
    w: Matrix
    h: Matrix
    #: The diagonal of C or S.
    d: Vector


def _rayleigh(h: Matrix, v: Matrix, fp: Precision) -> Vector:
    return fp.real(np.diagonal(fp.inner(v, fp.mul(h, v))))


def _ideal_b(a: Matrix, h1: Matrix, h2: Matrix, mu: int, combination: str, fp: Precision) -> Matrix:
    weight1, weight2 = COMBINATIONS[combination]
    return h1 * weight1 + h2 * weight2 - shifted(fp.gram(a), -1) * mu


def _sides(
    blocks: list[_Block], b: Matrix, values: Vector, v: Matrix, mu: int, combination: str, fp: Precision
) -> tuple[Scalar, Scalar]:
    """The residual and its bound, (4.8) or (4.9), for the block that comes nearer."""
    a = np.vstack([block.a for block in blocks])
    sigma = fp.svdvals(a)
    distance = fp.norm(np.minimum(sigma, np.abs(1 - sigma)))  # (2.5)
    delta_a = [fp.norm(fp.mul(block.w, block.h) - block.a) for block in blocks]  # (4.2), (4.3)
    delta_b1 = fp.norm(b - _ideal_b(a, blocks[0].h, blocks[1].h, mu, combination, fp))  # (4.4)
    delta_b2 = fp.norm(fp.outer(v * values, v) - b)  # (4.5)
    delta = max(
        *(fp.norm(shifted(fp.gram(q), -1)) for q in (blocks[0].w, blocks[1].w, v)),
        *(fp.norm(np.minimum(fp.eigh(block.h)[0], fp.scalar(0))) for block in blocks),
    )
    shared = 2 * (delta_b1 + delta_b2) + (9 * C_N + 10 + 2 * max(mu, 1)) * delta + (6 * C_N + 4 * mu) * distance
    sides = []
    for block, own, other in zip(blocks, delta_a, delta_a[::-1], strict=True):
        delta_d = fp.norm(block.d - _rayleigh(block.h, v, fp))  # (4.6), (4.7)
        residual = fp.norm(fp.outer(fp.mul(block.w, v) * block.d, v) - block.a)
        sides.append((residual, (4 * C_N + 1) * own + 2 * C_N * other + delta_d + shared))
    return max(sides, key=lambda pair: pair[0] / (pair[1] + fp.u))


def _with_errors(sample: Sample, sources: tuple[str, ...], mu: int, combination: str, draw: Draw) -> Scalar:
    """Algorithm 3.1 as printed, exact but for the errors planted."""
    fp, n = draw.fp, sample.a.shape[1]

    def error(source: str, rows: int = n) -> Matrix:
        return draw.gaussian(rows, n) * (ETA if source in sources else 0)

    a = sample.a + error("input", 2 * n)
    factors = []
    for block, source in zip(np.vsplit(a, 2), ("a1", "a2"), strict=True):
        w, h = SVDPolar().decompose(block + error(source), fp, Diagnostics())  # lines 1-2
        factors.append((block, w + error("delta"), h + hermitian_part(error("delta"))))
    b = _ideal_b(a, factors[0][2], factors[1][2], mu, combination, fp) + hermitian_part(error("b1"))  # line 4
    values, v = fp.eigh(b + hermitian_part(error("b2")))  # line 5
    v = v + error("delta")
    blocks = [_Block(block, w, h, _rayleigh(h, v, fp) + fp.real(error("diagonals")[0])) for block, w, h in factors]
    residual, bound = _sides(blocks, b, values, v, mu, combination, fp)
    return residual / bound


def planted(sources: tuple[str, ...], draw: Draw, mu: int = MU, combination: str = "h2-h1") -> Iterator[Scalar]:
    """The residual over its bound, for pairs of close angles at 0, pi/4 and pi/2."""
    fp = draw.fp
    for fraction, gap in product((0, 0.5, 1), (ETA**0.5, ETA)):
        theta = np.abs(fp.half_pi * fraction - fp.array([1, 2]) * gap)
        for n in (2, 3):
            sample = draw.with_angles(theta, n, (n, n))
            yield _with_errors(sample, sources, 0 if n == len(theta) else mu, combination, draw)


@dataclass(frozen=True)
class _Recorder(PolarMethod, EigMethod):
    """Stands in for a polar method or an eigensolver, and keeps its input and output."""

    inner: PolarMethod | EigMethod
    calls: list[tuple[Matrix, ...]] = field(default_factory=list)

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> Any:
        result = self.inner.decompose(a, fp, log)
        self.calls.append((a, *result))
        return result


def measured(
    method: PolarCSD, sample: Sample, precision: str | Precision = "float64"
) -> tuple[Scalar, Scalar, Diagnostics]:
    """The residual and the bound for one of our methods. The null space is kept, as in the theorem."""
    polar, eig = _Recorder(method.polar), _Recorder(method.eig)
    result = csd(sample.a, sample.p, replace(method, polar=polar, eig=eig), precision)
    fp, (solved,) = result.precision, eig.calls
    wide = get_precision(f"mp:{2 * fp.bits + 20}")
    blocks = [_Block(*map(wide.array, (a, w, h, _rayleigh(h, solved[2], fp)))) for a, w, h in polar.calls]
    b, values, v = map(wide.array, solved)
    mu = MU if result.rank < len(v) else 0
    return *_sides(blocks, b, values, v, mu, method.combination, wide), result.diagnostics


def bound(case: Case) -> Outcome:
    method, matrix = unpack(case), subject(case)
    assert isinstance(method, PolarCSD)
    assert isinstance(matrix.input, Sample)
    residual, limit, log = measured(method, matrix.input, matrix.fp)
    u = float(matrix.fp.u)
    return outcome({"frobenius_residual": residual / u, "theorem_bound": limit / u}, log)
