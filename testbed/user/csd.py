"""A user's function as a CSD method."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from testbed.algorithms.csd.base import CSDMethod, Factors, Problem
from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.base import Precision


class BadOutput(ValueError):
    """A user's method returned something that is not a CS decomposition."""


@dataclass(frozen=True)
class UserMethod(CSDMethod):
    """`function(a, p)` or `function(a, p, fp)`, returning `u1, u2, theta, v1`. It gets the matrix as it is."""

    function: Callable[..., Any]

    takes_all: ClassVar[bool] = True

    def __str__(self) -> str:
        return f"{getattr(self.function, '__name__', 'the function')}(a, p), which takes no Precision,"

    def _precision_parameter(self) -> inspect.Parameter | None:
        """A third parameter with no default; or one named fp or precision, or so annotated, that is no tolerance."""
        for place, parameter in enumerate(list(inspect.signature(self.function).parameters.values())[2:]):
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            named = parameter.name in ("fp", "precision") or "Precision" in str(parameter.annotation)
            if (named and not isinstance(parameter.default, int | float)) or (
                place == 0 and parameter.default is parameter.empty
            ):
                return parameter
        return None

    @property
    def needs_lapack(self) -> bool:
        return self._precision_parameter() is None

    def decompose(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        a, parameter = problem.a.copy(), self._precision_parameter()
        if parameter is None:
            result = self.function(a, problem.p)
        elif parameter.kind == parameter.POSITIONAL_ONLY:
            result = self.function(a, problem.p, fp)
        else:
            result = self.function(a, problem.p, **{parameter.name: fp})
        u1, u2, theta, v1 = _checked(result, problem, fp, log)
        return Factors.from_angles(u1, u2, v1, theta, fp)


def _checked(result: Any, problem: Problem, fp: Precision, log: Diagnostics) -> list[Any]:
    if not isinstance(result, tuple | list) or len(result) != 4:
        got = f"{len(result)} values" if isinstance(result, tuple | list) else type(result).__name__
        raise BadOutput(f"expected (u1, u2, theta, v1), got {got}")
    r, p, q = problem.rank, len(problem.a1), len(problem.a2)
    shapes = {"u1": (p, min(p, r)), "u2": (q, min(q, r)), "theta": (r,), "v1": (problem.n, r)}
    arrays = []
    for (name, shape), value in zip(shapes.items(), result, strict=True):
        try:
            with np.errstate(over="ignore"):
                array = fp.array(value)
        except (TypeError, ValueError, AttributeError):
            raise BadOutput(f"{name} is not an array of numbers") from None
        if array.shape != shape:
            raise BadOutput(f"wrong shape: {name} has shape {array.shape}, expected {shape}")
        if not np.isfinite(fp.to_float(array)).all():
            raise BadOutput(f"{name} contains NaN or Inf")
        if fp.has_lapack and np.asarray(value).real.dtype.itemsize > array.real.dtype.itemsize:
            log.note(f"returned {np.asarray(value).real.dtype} values, rounded to {fp.name}")
        arrays.append(array)
    theta = fp.to_float(arrays[2])
    slack = float(fp.sqrt(fp.u))  # less than this is clipped, and shows in the residual
    if theta.imag.any() or (theta.real < -slack).any() or (theta.real > np.pi / 2 + max(slack, 1e-15)).any():
        raise BadOutput("theta has values outside [0, pi/2]")
    if (theta.real[p:] < np.pi / 2 - slack - 1e-15).any() or (theta.real[: max(r - q, 0)] > slack).any():
        raise BadOutput("with a short block, the angles it forces to 0 must come first, and those at pi/2 last")
    arrays[2] = fp.real(arrays[2]).copy()
    arrays[2][p:], arrays[2][: max(r - q, 0)] = fp.half_pi, fp.scalar(0)
    return arrays
