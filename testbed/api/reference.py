"""The reference angles of a matrix."""

import math
from typing import Any

from testbed.api.inputs import as_arrays, as_integer, require_matrices, top_rows
from testbed.api.survey import survey
from testbed.measure.reference import nearest_angles
from testbed.precision.arrays import Vector


def reference_angles(a: Any, p: int | None = None, digits: int = 30) -> Vector:
    """The angles of the partial isometry nearest to a, ascending, as mpmath numbers.

    The entries of a are taken as exact, and each angle is right to `digits` places after the point.
    """
    fp, (a,) = as_arrays(None, a=a)
    require_matrices(a=a)
    p = top_rows(p, a)
    if as_integer(digits, "digits") < 1:
        raise ValueError(f"digits must be positive, not {digits}")
    rank = survey(a[None], p, fp).rank
    return nearest_angles(a, p, rank, fp.is_complex(a), math.ceil(digits * math.log2(10)) + 1)
