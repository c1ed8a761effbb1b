"""Finding a routine in the LAPACK that SciPy has loaded, and the width of its integers."""

import ctypes
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.linalg import cython_lapack

#: How builds name their symbols: SciPy's wheels, the reference, and Accelerate; then the same with 64-bit integers.
_SYMBOLS = "scipy_{}_", "{}_", "{}$NEWLAPACK", "scipy_{}_64_", "{}_64_", "{}$NEWLAPACK$ILP64"

Function = Callable[..., None]


class Routine(NamedTuple):
    function: Function
    integer: type[np.signedinteger[Any]]


def _from_capsule(name: str) -> Function | None:
    capsule = cython_lapack.__pyx_capi__.get(name)
    if capsule is None:
        return None
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    get_pointer = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.CFUNCTYPE(None)(get_pointer(capsule, get_name(capsule)))


def _from_library(library: ctypes.CDLL, symbol: str, name: str) -> Function | None:
    return getattr(library, symbol.format(name), None)


def _library_files() -> list[Path]:
    """SciPy's extension, and the wheel's own LAPACK: on Windows a look-up does not search linked libraries."""
    bundled = Path(scipy.__file__).parent.with_name("scipy.libs").glob("*openblas*")
    return [Path(cython_lapack.__file__), *sorted(bundled)]


def _sources() -> Iterator[Callable[[str], Function | None]]:
    """Each gives routines of one width."""
    yield _from_capsule
    for file in _library_files():
        try:
            library = ctypes.CDLL(str(file))
        except OSError:
            continue
        for symbol in _SYMBOLS:
            yield partial(_from_library, library, symbol)


def _integer_type(ilaver: Function) -> type[np.signedinteger[Any]]:
    """ILAVER writes three small integers. Whether it overwrites all eight bytes of one shows their width."""
    version = np.full((3, 2), -1, np.int32)
    ilaver(*(ctypes.c_void_p(row.ctypes.data) for row in version))
    return np.int32 if version[0, 1] == -1 else np.int64


@cache
def find(name: str) -> Routine | None:
    """None if this build does not expose the routine, or does not show how to call it."""
    for source in _sources():
        if (function := source(name)) and (ilaver := source("ilaver")):
            return Routine(function, _integer_type(ilaver))
    return None
