"""Calling a routine of the LAPACK that SciPy has loaded, through ctypes."""

import ctypes
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import NDArray

from testbed.lapack.finding import find

__all__ = ["Array", "call", "call_with_work", "find", "reals", "routine_name", "square"]

Array = NDArray[Any]


def routine_name(real_name: str, a: Array) -> str:
    """The routine for the type of a: `orbdb` becomes `dorbdb` for float64 and `cunbdb` for complex64."""
    prefix = {"f": "s", "d": "d", "F": "c", "D": "z"}[a.dtype.char]
    unitary = a.dtype.kind == "c" and real_name.startswith("or")
    return prefix + ("un" + real_name[2:] if unitary else real_name)


def _by_reference(argument: str | Array) -> Any:
    return ctypes.c_char_p(argument.encode()) if isinstance(argument, str) else ctypes.c_void_p(argument.ctypes.data)


def _is_integer(argument: str | int | Array) -> bool:
    return not isinstance(argument, str) and np.asarray(argument).dtype.kind == "i"


def call(name: str, *arguments: str | int | Array) -> None:
    """Call a routine with all its arguments but the last, INFO, which is checked.

    Matrices must be in Fortran order, or be blocks of one that is. Integers may have any width.
    """
    routine = find(name)
    if routine is None:
        raise ValueError(f"this build of LAPACK does not expose {name}")
    passed: list[Any] = [np.array(x, routine.integer) if _is_integer(x) else x for x in arguments]
    info = np.zeros((), routine.integer)
    # Fortran expects the length of each string after the declared arguments.
    lengths = [ctypes.c_size_t(1) for argument in arguments if isinstance(argument, str)]
    routine.function(*map(_by_reference, [*passed, info]), *lengths)
    for argument, copy in zip(arguments, passed, strict=True):
        if isinstance(argument, np.ndarray) and copy is not argument:
            argument[...] = copy
    if info < 0:
        raise ValueError(f"{name} refused its argument number {-info}")
    if info > 0:
        raise LinAlgError(f"{name} did not converge (INFO = {info})")


def call_with_work(name: str, before: list[Any], kinds: list[Array], after: tuple[Any, ...] = ()) -> None:
    """Query, allocate and call. `kinds` has an array of the right type for each (WORK, LWORK) pair."""
    answers = [np.zeros(1, kind.dtype) for kind in kinds]
    call(name, *before, *(x for answer in answers for x in (answer, -1)), *after)
    # A size comes back as a float, which single precision may have rounded down.
    work = [np.zeros(int(answer[0].real * 1.001) + 1, answer.dtype) for answer in answers]
    call(name, *before, *(x for array in work for x in (array, len(array))), *after)


def square(n: int, like: Array) -> Array:
    return np.eye(n, dtype=like.dtype, order="F")


def reals(n: int, like: Array) -> Array:
    return np.zeros(n, like.real.dtype)
