"""Errors in the 2-norm, with the measurement's own rounding far below the unit roundoff."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from testbed.algorithms.csd.base import Factors
from testbed.precision.arrays import Matrix, Vector, adjoint, shifted
from testbed.precision.base import Precision
from testbed.precision.native import FLOAT64
from testbed.precision.workbench import Workbench, workbench


class Errors(NamedTuple):
    """2-norms: of the decomposition minus the input, and of I - Q^H Q for each factor."""

    residual: float
    orth_u1: float
    orth_u2: float
    orth_v1: float


def small_norm(x: Matrix, fp: Precision) -> float:
    """The 2-norm of an error, for which float64 has more than enough digits."""
    if not x.size:
        return 0.0
    y = fp.to_float(x)
    size = np.abs(y).max()
    if not 0 < size < np.inf:
        return float(size)
    y = y.real / size + 1j * (y.imag / size) if y.dtype.kind == "c" else y / size  # complex division can overflow
    gram = FLOAT64.gram(y if len(y) >= y.shape[1] else adjoint(y))
    return float(size * np.sqrt(scipy.linalg.eigvalsh(gram, check_finite=False, driver="ev")[-1]))


def orthogonality(u: Matrix, fp: Precision) -> float:
    """|I - u^H u|."""
    bench = workbench(fp)
    return small_norm(bench.defect(bench.fp.array(u)), bench.fp)


def product_error(u: Matrix, d: Vector, v: Matrix, a: Matrix, bench: Workbench) -> Matrix:
    """u diag(d) v^H - a, for arrays of the workbench whose 2-norms are at most about 1."""
    high, low = bench.scaled(u, d)
    if np.iscomplexobj(a):
        high = high + 0j
    return bench.difference(high, adjoint(v), a) + bench.mul(low, adjoint(v))


def block_residuals(a: Matrix, factors: Factors, fp: Precision) -> tuple[Matrix, Matrix]:
    """u1 c v1^H - a1 and u2 s v1^H - a2, in the workbench's precision."""
    bench = workbench(fp)
    a, f = bench.fp.array(a), factors.rounded(bench.fp)
    p, k = f.u1.shape
    top = product_error(f.u1, f.c[:k], f.v1[:, :k], a[:p], bench)
    return top, product_error(f.u2, f.s[f.skip :], f.v1[:, f.skip :], a[p:], bench)


def errors(a: Matrix, f: Factors, fp: Precision) -> Errors:
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable method may return huge factors
        residual = small_norm(np.vstack(block_residuals(a, f, fp)), workbench(fp).fp)
        return Errors(residual, *(orthogonality(u, fp) for u in (f.u1, f.u2, f.v1)))


def distance(a: Matrix, fp: Precision) -> float:
    """d(a), the distance to the nearest partial isometry: the largest min(sigma, |1 - sigma|)."""
    if not a.size:
        return 0.0
    sigma = scipy.linalg.svdvals(fp.to_float(a))
    rough = float(np.minimum(sigma, np.abs(1 - sigma)).max())
    if rough > 1e-8:  # The SVD's own error no longer matters, but the second-order terms below would.
        return rough
    bench = workbench(fp)
    a = bench.fp.array(a if len(a) >= a.shape[1] else adjoint(a))
    if sigma[-1] > 0.5:
        return small_norm(bench.defect(a), bench.fp) / 2
    # a (I - G)(I - G/2), with G = a^H a, has singular values sigma near 0 and |1 - sigma| near 1.
    gram = bench.gram(a)
    miss = bench.difference(a, gram, a) + bench.mul(a, bench.difference(a, a, gram, transposed=True))
    return small_norm(bench.mul(miss, shifted(gram / -2, 1)), bench.fp)
