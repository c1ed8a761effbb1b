"""The errors of a polar decomposition."""

import numpy as np

from testbed.measure.accurate import orthogonality, small_norm
from testbed.precision.arrays import Matrix, adjoint, hermitian_part
from testbed.precision.base import Precision
from testbed.precision.scaling import unit_exponent
from testbed.precision.workbench import Workbench, on_workbench, workbench

#: Eigenvalues below this are computed again, from an accurate product.
NEAR_ZERO = 1e-8


def _negativity(h: Matrix, bench: Workbench) -> float:
    """How far the smallest eigenvalue of the Hermitian part lies below 0."""
    if not np.isfinite(bench.fp.to_float(h)).all():
        return np.inf
    values, vectors = bench.eigh(hermitian_part(h))
    suspects = vectors[:, values < NEAR_ZERO]
    if not suspects.size:
        return 0.0
    projected = bench.inner(suspects, bench.difference(h, suspects, 0))
    return max(-float(bench.eigh(hermitian_part(projected))[0][0]), 0.0)


def polar_errors(a: Matrix, w: Matrix, h: Matrix, fp: Precision) -> dict[str, float]:
    """2-norms. All but the orthogonality are relative to that of a."""
    bench = workbench(fp)
    wide, (a, w, h) = bench.fp, on_workbench(fp, a, w, h)
    exponent = unit_exponent(a, wide)
    a, h = wide.ldexp(a, -exponent), wide.ldexp(h, -exponent)
    size = small_norm(a, wide) or 1
    return {
        "residual": small_norm(bench.difference(w, h, a), wide) / size,
        "orth_w": orthogonality(w if len(w) >= w.shape[1] else adjoint(w), fp),
        "asymmetry": small_norm(h - adjoint(h), wide) / size,
        "negativity": _negativity(h, bench) / size,
    }
