"""Running a CSD method on a test matrix, and measuring its errors accurately."""

import math
import time
from dataclasses import replace
from functools import cached_property, lru_cache

from experiments.runner.case import Case, Outcome, outcome
from experiments.runner.matrices import portable
from experiments.runner.methods import unpack
from experiments.runner.precisions import precision_of
from generators import Sample, generate
from generators.draw import Draw, NoSuchMatrix
from generators.families import add_noise
from testbed import CSD, csd, reference_angles
from testbed.algorithms.csd.shapes import require_support
from testbed.api.survey import max_distance
from testbed.measure import accurate as accurately
from testbed.measure import stability, working
from testbed.precision.arrays import Vector


class Subject:
    """The matrix of a case, and what is measured on it alone. Successive methods share it."""

    def __init__(self, case: Case) -> None:
        self.fp = fp = precision_of(case)
        if case.matrix:
            a, p = case.matrix.value
            draw = Draw.seeded(case.seed, "file", fp, case.complex)
            self.sample = draw.finished(add_noise(Sample(draw.fp.array(a), p, case.n), case.noise, draw))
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


def decompose(case: Case) -> tuple[Subject, CSD, float]:
    method = unpack(case)
    require_support(method, precision_of(case))
    matrix = subject(case)
    if case.noise > 1e-6 and matrix.distance > max_distance(matrix.fp):
        raise NoSuchMatrix(f"this noise takes the matrix more than {max_distance(matrix.fp):g} from a partial isometry")
    start = time.perf_counter()
    result = csd(matrix.sample.a, matrix.sample.p, method, matrix.fp)
    return matrix, result, time.perf_counter() - start


def _accurate(case: Case) -> tuple[Outcome, CSD]:
    matrix, result, seconds = decompose(case)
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
    measured.payload = {
        name: portable(getattr(result, name), result.precision) for name in ("u1", "u2", "v1", "c", "s", "theta")
    }
    return measured
