"""What a contest consists of."""

from collections.abc import Callable
from typing import Any, NamedTuple

from generators.draw import NoSuchMatrix
from testbed.lapack import calls
from testbed.precision.arrays import Matrix
from testbed.precision.native import FLOAT64

U = float(FLOAT64.u)


class Entry(NamedTuple):
    run: Callable[[], Any]
    #: From the result of `run` to accurate errors, in units of u.
    errors: Callable[[Any], dict[str, float]] = lambda result: {}


class Contest(NamedTuple):
    entries: dict[str, Entry]
    #: The size of the input, or 0 where memory is not measured.
    input_bytes: int = 0
    #: Whether the number of BLAS threads can matter.
    is_threaded: bool = True


def summarized(errors: dict[str, float]) -> dict[str, float]:
    """A problem's errors as two figures in units of u."""
    return {
        figure: max(value for name, value in errors.items() if name.startswith(start) and name != "orth_cs") / U
        for figure, start in (("residual", "residual"), ("orthogonality", "orth_"))
    }


def require_routine(real_name: str, a: Matrix) -> None:
    if not calls.find(calls.routine_name(real_name, a)):
        raise NoSuchMatrix(f"this LAPACK does not expose {calls.routine_name(real_name, a)}")
