"""HDF5 files: MATLAB's version 7.3, Octave's `save -hdf5`, and plain data sets.

MATLAB and Octave store a matrix transposed, and a complex number as a record of `real` and `imag`.
"""

from dataclasses import replace
from typing import IO, Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from generators.files.binary import MATLAB_NUMERIC, dense, from_array, parsing
from generators.files.stored import StoredMatrix, check_shape, choose_variable


def _member(group: Any, name: str) -> Any:
    """Only what is in this file: HDF5 can point to data in others."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"has no data of its own under {name!r}")
    member = group[name]
    if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual):
        raise ValueError(f"keeps {name!r} in other files")
    return member


def _text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).rstrip("\0")


def _numbers(data: Any, most: int | None = None) -> NDArray[Any]:
    """A data set of matrix shape, or of at most this many entries."""
    if not hasattr(data, "dtype"):
        raise ValueError("the variable is a group, not a numeric matrix")
    is_record = data.dtype.names == ("real", "imag")
    if not is_record and data.dtype.kind not in "biufc":
        raise ValueError(f"holds values of type {data.dtype}, not numbers")
    if most is None:
        check_shape(data.shape or (1,))
    elif data.size > most:
        raise ValueError("is a damaged sparse matrix, with more entries than places")
    with parsing("HDF5"):
        values = np.atleast_1d(data[()])
    if not is_record:
        return values
    joined = np.empty(values.shape, np.result_type(values["real"], np.complex64))
    joined.real, joined.imag = values["real"], values["imag"]
    return joined


def _by_columns(group: Any, rows: int, columns: int, names: tuple[str, str, str]) -> NDArray[Any]:
    """A sparse matrix, from its values, their rows and the start of each column. MATLAB omits what is empty."""
    check_shape((rows, columns))
    most = rows * columns + 1
    values, indices, starts = (
        _numbers(_member(group, name), most).ravel() if name in group else np.zeros(0) for name in names
    )
    with parsing("HDF5"):
        count = int(starts[-1])
        parts = values[:count], indices[:count].astype(np.int64), starts.astype(np.int64)
        return dense(scipy.sparse.csc_array(parts, (rows, columns)))


def _from_matlab(variable: Any, name: str) -> NDArray[Any]:
    kind = _text(variable.attrs["MATLAB_class"])
    if not kind.startswith(MATLAB_NUMERIC):
        raise ValueError(f"variable {name!r} is of class {kind}, not a numeric matrix")
    if variable.attrs.get("MATLAB_empty"):
        raise ValueError("the matrix is empty")
    if "MATLAB_sparse" in variable.attrs:
        columns = _member(variable, "jc").size - 1
        return _by_columns(variable, int(variable.attrs["MATLAB_sparse"]), columns, ("data", "ir", "jc"))
    return _numbers(variable).T


def _from_octave(variable: Any, name: str) -> NDArray[Any]:
    label = _member(variable, "type")
    kind, value = _text(label[()]) if label.shape == () else "unknown", _member(variable, "value")
    if not kind.endswith(("matrix", "scalar", "bool")):
        raise ValueError(f"variable {name!r} is of type {kind}, not a numeric matrix")
    if "OCTAVE_EMPTY_MATRIX" in variable.attrs:
        raise ValueError("the matrix is empty")
    if kind.startswith("sparse"):
        rows, columns = (int(_numbers(_member(value, size), 1)[0]) for size in ("nr", "nc"))
        return _by_columns(value, rows, columns, ("data", "ridx", "cidx"))
    return _numbers(value).T


def read_hdf5(stream: IO[bytes], variable: str | None) -> StoredMatrix:
    import h5py  # It takes a while to load, and few files need it.

    with parsing("HDF5"):
        file = h5py.File(stream, "r")
    with file:
        try:
            name = choose_variable([name for name in file if not name.startswith("#")], variable)
            found = _member(file, name)
            if "MATLAB_class" in found.attrs:
                return from_array(_from_matlab(found, name))
            if "OCTAVE_NEW_FORMAT" in found.attrs:
                return from_array(_from_octave(found, name))
            matrix = from_array(_numbers(found))
        except (KeyError, RuntimeError, TypeError, AttributeError) as error:
            raise ValueError(f"is a truncated or damaged HDF5 file ({error})") from error
    return replace(matrix, notes=(*matrix.notes, "a plain HDF5 data set, taken row by row as h5py writes it"))
