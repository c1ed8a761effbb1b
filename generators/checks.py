"""The testbed's stability check, for use in other test suites."""

import warnings
from typing import Any

from generators.draw import Sample
from testbed import CSD, Precision, csd
from testbed.measure.stability import CANNOT_SEPARATE, NO_DIGITS, is_stable, is_unstable, threshold, worst
from testbed.user.csd import BadOutput
from testbed.user.naming import MethodLike

__all__ = ["assert_stable"]


def assert_stable(
    method: MethodLike,
    a: Any,
    p: int | None = None,
    *,
    precision: str | Precision | None = None,
    tolerance: float | None = None,
) -> CSD:
    """Run the method on a matrix or a `Sample`, assert that it was backward stable, and return the result.

    The residual and the orthogonality of each factor, measured accurately, must not exceed
    `tolerance` u + 10 d(a). The default tolerance is 100 (n + 4), the one that `stress` uses.
    An error of 0.5 always fails. Where the default cannot tell stable from unstable, a warning says so.
    """
    __tracebackhide__ = True  # pytest then shows the caller
    if isinstance(a, Sample):
        a, p = a.a, a.p if p is None else p
    try:
        result = csd(a, p, method, precision)
    except BadOutput as problem:
        raise AssertionError(str(problem)) from None
    u, distance = float(result.precision.u), float(result.distance)
    limit = threshold(len(result.v1), distance, u) if tolerance is None else tolerance * u + 10 * distance
    name, error = worst(result.errors())
    if is_unstable(error, limit):
        raise AssertionError(
            f"not backward stable: {name} is {error / u:.3g} u, above the limit of {min(limit, NO_DIGITS) / u:.3g} u; "
            f"the angles are {result.precision.to_float(result.theta).tolist()}"
        )
    if tolerance is None and not is_stable(error, limit, distance, u):
        warnings.warn(f"stability not judged: {CANNOT_SEPARATE}; pass a tolerance", stacklevel=2)
    return result
