"""Calling a routine of the LAPACK that SciPy has loaded, through ctypes."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

Array = NDArray[Any]


def routine_name(real_name: str, a: Array) -> str:
    """The routine for the type of a: `orbdb` becomes `dorbdb` for float64 and `cunbdb` for complex64."""
    prefix = {"f": "s", "d": "d", "F": "c", "D": "z"}[a.dtype.char]
    unitary = a.dtype.kind == "c" and real_name.startswith("or")
    return prefix + ("un" + real_name[2:] if unitary else real_name)


@cache
def find(name: str) -> Callable[..., None] | None:
    """The routine, or None if this build does not expose it."""
    if capsule := cython_lapack.__pyx_capi__.get(name):
        signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(
            capsule
        )
        address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )(capsule, signature)
        return ctypes.CFUNCTYPE(None)(address)
    # Looking a symbol up in SciPy's extension also searches the libraries it is linked to.
    library = ctypes.CDLL(cython_lapack.__file__)
    for symbol in (f"scipy_{name}_", f"{name}_", f"{name}$NEWLAPACK"):
        if hasattr(library, symbol):
            return getattr(library, symbol)
    return None


def _by_reference(argument: str | int | Array) -> Any:
    if isinstance(argument, str):
        return ctypes.c_char_p(argument.encode())
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    return ctypes.byref(ctypes.c_int(argument))


def call(name: str, *arguments: str | int | Array) -> None:
    """Call a routine with all its arguments but the last, INFO, which is checked.

    Matrices must be in Fortran order, or be blocks of one that is.
    """
    routine = find(name)
    if routine is None:
        raise ValueError(f"this build of LAPACK does not expose {name}")
    info = ctypes.c_int(0)
    # Fortran expects the length of each string after the declared arguments.
    lengths = [ctypes.c_size_t(1) for argument in arguments if isinstance(argument, str)]
    routine(*map(_by_reference, arguments), ctypes.byref(info), *lengths)
    if info.value < 0:
        raise ValueError(f"{name} refused its argument number {-info.value}")
    if info.value > 0:
        raise LinAlgError(f"{name} did not converge (INFO = {info.value})")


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
