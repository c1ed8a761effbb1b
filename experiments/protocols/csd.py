"""Running a CSD method on a test matrix, measured accurately or as a paper did."""

import math
import time
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from experiments.runner.case import Case, Outcome, one_line
from experiments.runner.methods import unpack
from generators import Sample, generate
from generators.draw import Draw, NoSuchMatrix
from generators.families import add_noise
from testbed import CSD, Diagnostics, csd, get_precision, reference_angles
from testbed.algorithms.csd.divide_conquer.recursion import DivideConquer, qr_iteration
from testbed.algorithms.csd.shapes import require_support
from testbed.api.survey import max_distance
from testbed.measure import accurate as accurately
from testbed.measure import stability, working
from testbed.precision.arrays import Bidiagonal, Vector


class Subject:
    """The matrix of a case, and what is measured on it alone. Successive methods share it."""

    def __init__(self, case: Case) -> None:
        self.fp = fp = get_precision(case.precision)
        if case.matrix:
            a, p = case.matrix.value
            draw = Draw.seeded(case.seed, "file", fp, case.complex)
            self.sample = add_noise(Sample(fp.array(a), p, case.n), case.noise, draw)
        else:
            self.sample = generate(
                case.family, case.n, seed=case.seed, precision=fp, complex=case.complex, noise=case.noise
            )

    @cached_property
    def distance(self) -> float:
        return accurately.distance(self.sample.a, self.fp)

    @cached_property
    def working_distance(self) -> float:
        return working.distance(self.sample.a, self.fp)

    @cached_property
    def reference(self) -> Vector:
        return reference_angles(self.sample.a, self.sample.p, math.ceil(self.fp.bits * math.log10(2)) + 2)


_generated = lru_cache(maxsize=1)(Subject)


def subject(case: Case) -> Subject:
    return Subject(case) if case.matrix else _generated(replace(case, method="", code=None))


def outcome(values: dict[str, float], log: Diagnostics, seconds: float = 0.0) -> Outcome:
    notes, fallbacks = (one_line("; ".join(texts)) for texts in (log.notes, log.fallbacks))
    return Outcome("ok", {name: float(value) for name, value in values.items()}, "", notes, fallbacks, seconds)


def load(case: Case) -> Outcome:
    unpack(case)
    return Outcome()


def _decompose(case: Case) -> tuple[Subject, CSD, float]:
    method = unpack(case)
    require_support(method, get_precision(case.precision))
    matrix = subject(case)
    if case.noise > 1e-6 and matrix.distance > max_distance(matrix.fp):
        raise NoSuchMatrix(f"this noise takes the matrix more than {max_distance(matrix.fp):g} from a partial isometry")
    start = time.perf_counter()
    result = csd(matrix.sample.a, matrix.sample.p, method, matrix.fp)
    return matrix, result, time.perf_counter() - start


def _accurate(case: Case) -> tuple[Outcome, CSD]:
    matrix, result, seconds = _decompose(case)
    u, errors = float(matrix.fp.u), result.errors()
    values = {"distance": matrix.distance, "residual": errors.residual}
    values |= {name: getattr(errors, name) / u for name in ("orth_u1", "orth_u2", "orth_v1")}
    if case.reference:
        values["angle_error"] = max(map(abs, matrix.reference - result.theta.astype(object)), default=0)
    values["worst_error"] = stability.worst(errors)[1] / u
    values["threshold"] = stability.threshold(case.n, matrix.distance, u) / u
    return outcome(values, result.diagnostics, seconds), result


def accurate(case: Case) -> Outcome:
    return _accurate(case)[0]


def check(case: Case) -> Outcome:
    """`accurate`, with the factors as the payload."""
    measured, result = _accurate(case)
    measured.payload = {name: getattr(result, name) for name in ("u1", "u2", "v1", "c", "s", "theta")}
    return measured


def _as_published(
    scale_name: str, scale: float, residual: float, factors: tuple[Vector, ...], matrix: Subject
) -> dict[str, float]:
    values = {scale_name: scale, "residual": residual, "residual_ratio": residual / scale if scale else math.inf}
    for name, factor in zip(("orth_u1", "orth_u2", "orth_v1"), factors, strict=False):
        values[name] = working.orthogonality(factor, matrix.fp) / float(matrix.fp.u)
    return values


def as_gawlik(case: Case) -> Outcome:
    """Section 6 of Gawlik, Nakatsukasa and Sutton."""
    matrix, result, seconds = _decompose(case)
    residual = working.residual(matrix.sample.a, result._factors, matrix.fp)
    values = _as_published("distance", matrix.working_distance, residual, result._factors, matrix)
    return outcome(values, result.diagnostics, seconds)


def as_sutton(case: Case) -> Outcome:
    """Section 5 of Sutton, where the input is bidiagonal already and `lapack` is xBBCSD."""
    method, log = unpack(case), Diagnostics()
    require_support(method, get_precision(case.precision))
    matrix = subject(case)
    a, fp = matrix.sample.a, matrix.fp
    b1, b2 = (Bidiagonal(np.diagonal(block).copy(), np.diagonal(block, 1).copy()) for block in np.vsplit(a, 2))
    start = time.perf_counter()
    if isinstance(method, DivideConquer):
        factors = method.decompose_bidiagonal(b1, b2, fp, log)
    elif case.method == "lapack":
        factors = qr_iteration(b1, b2, fp, log)
    else:
        result = csd(a, method=method, precision=fp)
        factors, log = result._factors, result.diagnostics
    seconds = time.perf_counter() - start
    residual = working.diagonal_residual(a, factors, fp)
    return outcome(_as_published("epsilon", working.orthogonality(a, fp), residual, factors, matrix), log, seconds)
