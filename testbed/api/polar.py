"""The polar decomposition, with the interface of `scipy.linalg.polar`."""

from typing import Any

import numpy as np

from testbed.algorithms.diagnostics import Diagnostics
from testbed.algorithms.polar import POLAR_METHODS
from testbed.algorithms.polar.base import PolarMethod
from testbed.api.inputs import as_arrays, require_finite
from testbed.names import look_up, unknown
from testbed.precision.arrays import Matrix, adjoint, hermitian_part
from testbed.precision.base import Precision
from testbed.precision.workbench import workbench


def _right_polar(a: Matrix, method: PolarMethod, fp: Precision, log: Diagnostics) -> tuple[Matrix, Matrix]:
    if len(a) >= a.shape[1]:
        return method.decompose(a, fp, log)
    w = adjoint(method.decompose(adjoint(a), fp, log)[0])
    if not method.refines:
        return w, hermitian_part(fp.inner(w, a))
    bench, exponent = workbench(fp), fp.exponent(np.array([fp.norm(a)]))
    h = bench.difference(bench.fp.array(w), bench.fp.array(fp.ldexp(a, -exponent)), 0, transposed=True)
    return w, fp.ldexp(fp.array(hermitian_part(h)), exponent)


def polar(
    a: Any,
    side: str = "right",
    method: str | PolarMethod = "auto",
    precision: str | Precision | None = None,
    *,
    diagnostics: Diagnostics | None = None,
) -> tuple[Matrix, Matrix]:
    """w with orthonormal columns (rows, if a is wide) and Hermitian positive semidefinite h.

    Args:
        a: Any m x n matrix, or a stack of them.
        side: `right` for a = w @ h, `left` for a = h @ w.
        method: `auto`, `zolo`, `qdwh`, `newton`, `svd`, or a value from `testbed.methods`.
            `auto` works above the input's precision; the others never do.
        precision: As for `csd`.
        diagnostics: A `Diagnostics` that receives the method's notes, counts and fallbacks.
    """
    if side not in ("right", "left"):
        raise unknown("side", side, ("right", "left"))
    chosen = method if isinstance(method, PolarMethod) else look_up("polar method", method, POLAR_METHODS)
    fp, (a,) = as_arrays(precision, as_scipy=True, a=a)
    log = Diagnostics() if diagnostics is None else diagnostics
    if side == "left":
        a = adjoint(a)
    w, h = fp.zeros(a.shape, a), fp.zeros((*a.shape[:-2], a.shape[-1], a.shape[-1]), a)
    for index in np.ndindex(a.shape[:-2]) if a.size else ():
        exponent = fp.exponent(a[index])
        if abs(exponent) < fp.bits // 2:  # in safe range already, and unscaled Newton depends on the size
            exponent = 0
        w[index], scaled = _right_polar(fp.ldexp(a[index], -exponent), chosen, fp, log)
        with np.errstate(over="ignore", invalid="ignore"):
            h[index] = fp.ldexp(scaled, exponent)
    require_finite(h, "h", f"overflows {fp.name}; scale the matrix down")
    return (w if side == "right" else adjoint(w)), h
