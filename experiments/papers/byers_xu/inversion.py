"""How far a computed inverse is from the model of Assumption 4.1: X = (A + E)^-1 + F with small E and F."""

import numpy as np

from testbed import Precision
from testbed.measure.accurate import small_norm
from testbed.precision.arrays import Matrix

EPSILON = 2.0**-52
#: Each gains a factor of kappa epsilon on the second-order terms.
STEPS = 5


def model_constant(a: Matrix, x: Matrix, fp: Precision) -> tuple[float, float]:
    """Bounds from below and above on the least c with |E| <= c epsilon |A| and |F| <= c epsilon |A^-1|.

    In the singular bases of A, entry (i, j) of X - A^-1 is F_ij - E_ij / (s_i s_j) to first order. Sharing each
    entry out between E and F gives the lower bound, and an E for which F is then computed exactly.
    """
    u, sigma, v = fp.svd(fp.array(a))
    inverse = fp.inner(v, fp.mul(fp.array(x), u))
    products = np.outer(sigma, sigma)
    reach = sigma[0] / products + 1 / sigma[-1]  # what E and F can explain of an entry, for c epsilon = 1
    e = fp.zeros(a.shape, u)
    for _ in range(STEPS):
        f = inverse - fp.inv(np.diag(sigma) + e)
        shares = (f - e / products) / reach
        e = -shares * sigma[0]
    f = inverse - fp.inv(np.diag(sigma) + e)
    upper = max(small_norm(e / sigma[0], fp), small_norm(f * sigma[-1], fp))
    return float(np.abs(shares).max()) / EPSILON, upper / EPSILON
