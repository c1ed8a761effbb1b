"""The columns that the tables of Gawlik, Nakatsukasa and Sutton (2018) and of Sutton (2013) have in common."""

import math

from testbed import Precision
from testbed.algorithms.csd.base import Factors
from testbed.measure import working


def table_values(scale_name: str, scale: float, residual: float, factors: Factors, fp: Precision) -> dict[str, float]:
    """The residual, also over the input's own error `scale`, and each factor's orthogonality in units of u."""
    values = {scale_name: scale, "residual": residual, "residual_ratio": residual / scale if scale else math.inf}
    for name, factor in (("orth_u1", factors.u1), ("orth_u2", factors.u2), ("orth_v1", factors.v1)):
        values[name] = working.orthogonality(factor, fp) / float(fp.u)
    return values
