"""The one criterion by which a result counts as backward stable."""

from testbed.measure.accurate import Errors


def threshold(n: int, distance: float, u: float) -> float:
    """The largest residual, and loss of orthogonality, accepted for n columns: 100 (n + 4) u + 10 d(a).

    LAPACK's own tolerance is near 100 u, and the unstable methods reach sqrt(u), 4096 u in float32.
    """
    return 100 * (n + 4) * u + 10 * distance


def worst(errors: Errors) -> tuple[str, float]:
    """The name and the value of the largest error. NaN counts as infinite."""
    values = {name: value if value == value else float("inf") for name, value in errors._asdict().items()}
    name = max(values, key=values.__getitem__)
    return name, values[name]
