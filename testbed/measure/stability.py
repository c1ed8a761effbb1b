"""The one criterion by which a result counts as backward stable."""

from typing import Any

import numpy as np

#: The threshold allows this many u for each column, for some spare columns, and this many times the input's distance.
PER_COLUMN, SPARE_COLUMNS, DISTANCES = 100, 4, 10
#: An error this large leaves no correct digit, and is never stable, however few bits there are.
NO_DIGITS = 0.5
#: An error this many times below sqrt(u) is clearly not that of an unstable method.
CLEAR_OF_UNSTABLE = 10
CANNOT_SEPARATE = "the threshold is above sqrt(u), which the unstable methods reach, so it cannot tell them apart"


def threshold(n: int, distance: float, u: float, condition: float = 1) -> float:
    """The largest residual, and loss of orthogonality, accepted for n columns: 100 (n + 4) u + 10 d(a).

    LAPACK's own tolerance is near 100 u, and the unstable methods reach sqrt(u), 4096 u in float32.
    For a forward error, the condition number multiplies the first term.
    """
    return min(PER_COLUMN * (n + SPARE_COLUMNS) * u * condition + DISTANCES * distance, NO_DIGITS)


def is_unstable(error: Any, limit: Any) -> Any:
    """For numbers or for arrays of them, as `is_stable`."""
    return ~np.asarray((error <= limit) & (error < NO_DIGITS))


def is_stable(error: Any, limit: Any, distance: Any, u: Any) -> Any:
    """A result may be neither stable nor unstable: below a threshold that an unstable method would pass too."""
    separates = limit < np.sqrt(np.maximum(u, distance))
    return ~is_unstable(error, limit) & (separates | (error <= np.sqrt(u) / CLEAR_OF_UNSTABLE))


def worst(errors: dict[str, float]) -> tuple[str, float]:
    """The name and the value of the largest error. NaN counts as infinite."""
    values = {name: value if value == value else float("inf") for name, value in errors.items()}
    name = max(values, key=values.__getitem__)
    return name, values[name]
