"""NumPy's .npy and .npz and MATLAB's .mat. Each header is checked before the data behind it is read."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.lib import format as npy
from numpy.typing import NDArray

from generators.files.stored import StoredMatrix, check_shape, check_unnamed, choose_variable

MATLAB_NUMERIC = ("double", "single", "sparse", "logical", "int", "uint")
_MAX_HEADER_BYTES = 2**14


def read_npy(stream: IO[bytes], size: int) -> StoredMatrix:
    """Read the array in a .npy stream of `size` bytes."""
    with parsing(".npy"):
        # A copy of bounded length, because NumPy reads as much header as the file claims to have.
        head = io.BytesIO(stream.read(_MAX_HEADER_BYTES))
        major, _ = npy.read_magic(head)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(head)
    if dtype.hasobject:
        raise ValueError("holds pickled objects, which are never loaded; save an array of floats")
    if dtype.kind not in "biufc":
        raise ValueError(f"holds values of type {dtype}, not numbers")
    check_shape(shape)
    surplus = size - head.tell() - math.prod(shape) * dtype.itemsize
    if surplus < 0:
        present = (size - head.tell()) // dtype.itemsize
        row, column = np.unravel_index(present, (*shape, 1)[:2], order="F" if fortran_order else "C")
        raise ValueError(f"row {row + 1}, column {column + 1}: the data ends here; the file is truncated")
    if surplus > 0:
        raise ValueError(f"has {surplus} more bytes after its array; use numpy.savez for several arrays")
    with parsing(".npy"):
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
    return from_array(array)


def read_npz(stream: IO[bytes], variable: str | None) -> StoredMatrix:
    """Read one member of a .npz archive, leaving the others packed."""
    with parsing(".npz"):
        archive = zipfile.ZipFile(stream)
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("is a zip archive with no NumPy arrays; unpack it, or save a spreadsheet as CSV")
    if {"format", "shape", "data"} <= set(names):
        check_unnamed(variable)
        return _read_sparse(stream, archive)
    entry = archive.getinfo(choose_variable(names, variable) + ".npy")
    with parsing(".npz"):
        member = archive.open(entry)
    with member:
        return read_npy(member, entry.file_size)


def _read_sparse(stream: IO[bytes], archive: zipfile.ZipFile) -> StoredMatrix:
    """What `scipy.sparse.save_npz` writes."""
    entry = archive.getinfo("shape.npy")
    with parsing(".npz"):
        if entry.file_size > _MAX_HEADER_BYTES:
            raise ValueError("its shape is too long")
        shape = [int(size) for size in npy.read_array(archive.open(entry), allow_pickle=False)]
    check_shape(shape)
    # A diagonal format pads to twice the entries, and the longest number has 32 bytes.
    if any(member.file_size > 64 * math.prod(shape) + _MAX_HEADER_BYTES for member in archive.infolist()):
        raise ValueError("is a damaged sparse matrix, with more entries than places")
    with parsing(".npz"):
        stream.seek(0)
        array = dense(scipy.sparse.load_npz(stream))
    return from_array(array)


def dense(sparse: Any) -> NDArray[Any]:
    if hasattr(sparse, "check_format"):
        sparse.check_format()  # toarray trusts the indices
    return sparse.toarray()


def read_mat(stream: IO[bytes], variable: str | None) -> StoredMatrix:
    """Read one dense or sparse variable of a MATLAB file, versions 4 to 7."""
    with parsing(".mat"):
        headers = [header for header in scipy.io.whosmat(stream) if not header[0].startswith("__")]
    names = [header[0] for header in headers]
    name, shape, kind = headers[names.index(choose_variable(names, variable))]
    if not kind.startswith(MATLAB_NUMERIC):
        raise ValueError(f"variable {name!r} is of class {kind}, not a numeric matrix")
    check_shape(shape)
    with parsing(".mat"):
        array = scipy.io.loadmat(stream, variable_names=[name], spmatrix=False)[name]
        if scipy.sparse.issparse(array):
            array = dense(array)
    # MATLAB stores whole numbers in a narrow integer type, whatever the class of the variable.
    if kind == "single":
        array = array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)
    return from_array(array)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn a library's failure into a refusal. Damaged bytes raise nearly any type, from zlib's to Index."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"is a truncated or damaged {kind} file ({error})") from error


def from_array(array: NDArray[Any]) -> StoredMatrix:
    array = array.reshape(len(array), -1)
    single = array.dtype.kind in "fc" and array.real.itemsize <= 4
    parts = [array.real, array.imag] if np.iscomplexobj(array) else [array]
    with np.errstate(over="ignore", invalid="ignore"):
        floats = [np.ascontiguousarray(part, np.float32 if single else np.float64) for part in parts]
        finite = np.isfinite(floats[0]) & np.isfinite(floats[-1])
        exact = all((new.astype(old.dtype) == old).all() for new, old in zip(floats, parts, strict=True))
    if not finite.all():
        row, column = np.unravel_index(finite.argmin(), finite.shape)
        raise ValueError(f"row {row + 1}, column {column + 1}: {array[row, column]} is not a finite number")
    notes = () if exact else (f"{array.dtype.name} entries rounded to float64",)
    return StoredMatrix(floats[0], floats[1] if len(floats) == 2 else None, notes)
