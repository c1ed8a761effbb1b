"""The bound of Theorem 4.1 of Gawlik, Nakatsukasa and Sutton, with every term measured.

It is taken in the Frobenius norm, the one in which c_n = sqrt(2) is known exactly, for full rank.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from experiments.problems.csd import subject
from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.methods import unpack
from testbed import Diagnostics, Precision, csd, get_precision
from testbed.algorithms.csd.polar_based import COMBINATIONS, PolarCSD
from testbed.algorithms.eig.base import EigMethod
from testbed.algorithms.polar.base import PolarMethod
from testbed.measure.accurate import block_residuals
from testbed.precision.arrays import Matrix


@dataclass(frozen=True)
class _Recorder(PolarMethod, EigMethod):
    """Stands in for a polar method or an eigensolver, and keeps its input and output."""

    inner: PolarMethod | EigMethod
    calls: list[tuple[Matrix, ...]] = field(default_factory=list)

    def decompose(self, a: Matrix, fp: Precision, log: Diagnostics) -> Any:
        result = self.inner.decompose(a, fp, log)
        self.calls.append((a, *result))
        return result


def bound(case: Case) -> Outcome:
    method, matrix = unpack(case), subject(case)
    assert isinstance(method, PolarCSD)
    polar, eig = _Recorder(method.polar), _Recorder(method.eig)
    a, fp = matrix.sample.a, matrix.fp
    result = csd(a, method=replace(method, polar=polar, eig=eig, diagonals="rayleigh"), precision=fp)

    wide = get_precision(f"mp:{2 * fp.bits + 20}")
    (a1, w1, h1), (a2, w2, h2), (b, values, v) = (map(wide.array, call) for call in polar.calls + eig.calls)
    identity, c_n = wide.eye(case.n), 2**0.5
    weight1, weight2 = COMBINATIONS[method.combination]
    polar_errors = [wide.norm(wide.mul(w, h) - block) for block, w, h in ((a1, w1, h1), (a2, w2, h2))]  # (4.2), (4.3)
    eig_errors = wide.norm(b - h1 * weight1 - h2 * weight2) + wide.norm(wide.outer(v * values, v) - b)  # (4.4), (4.5)
    delta = max(
        *(wide.norm(wide.gram(q) - identity) for q in (w1, w2, v)),
        *(wide.norm(np.minimum(wide.eigh(h)[0], wide.scalar(0))) for h in (h1, h2)),
    )
    distance = wide.norm(wide.gram(wide.array(a)) - identity) / 2
    v1 = wide.array(result.v1)
    bounds = []
    for own, other, h, d in ((*polar_errors, h1, result.c), (*polar_errors[::-1], h2, result.s)):
        quotients = np.abs(np.diagonal(wide.mul(wide.inner(v1, h), v1)))
        diagonal_error = wide.norm(wide.array(np.diagonal(d)) - quotients)  # (4.6), (4.7)
        first = (4 * c_n + 1) * own + 2 * c_n * other + 2 * eig_errors + diagonal_error
        bounds.append(first + (9 * c_n + 12) * delta + 6 * c_n * distance)  # (4.8), (4.9), with mu = 0
    residuals = [wide.norm(wide.array(r)) for r in block_residuals(a, result._factors, fp)]
    residual, limit = max(zip(residuals, bounds, strict=True), key=lambda pair: pair[0] / (pair[1] + wide.u))
    return outcome({"frobenius_residual": residual / fp.u, "theorem_bound": limit / fp.u}, result.diagnostics)
