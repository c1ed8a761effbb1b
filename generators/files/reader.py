"""Telling the formats apart, and putting the file's name on every refusal."""

import gzip
import os
import re
import stat
import tempfile
from pathlib import Path
from typing import IO

from generators.files.binary import parsing, read_mat, read_npy, read_npz
from generators.files.decoding import decode
from generators.files.hdf5 import read_hdf5
from generators.files.market import BANNER, read_market
from generators.files.stored import MAX_BINARY_BYTES, MAX_TEXT_BYTES, StoredMatrix, check_unnamed
from generators.files.text import read_text

_HEAD_BYTES, _CHUNK_BYTES = 128, 2**20
_GZIP, _ZIP, _NPY = b"\x1f\x8b", b"PK\x03\x04", b"\x93NUMPY"
_UNSUPPORTED = {
    rb"Octave-1-[LB]": "is in Octave's binary format; save it again with save('-v7', 'matrix.mat', 'A')",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "is compressed otherwise than once with gzip; unpack it first",
    rb"\x80[\x02-\x05]": "is a pickle, and pickled objects are never loaded; use numpy.save",
}
_HDF5 = re.compile(rb"MATLAB 7\.3 MAT-file|\x89HDF|.{124}(\x00\x02IM|\x02\x00MI)", re.DOTALL)
_MAT5 = re.compile(rb"MATLAB 5\.0 MAT-file|.{124}(\x00\x01IM|\x01\x00MI)", re.DOTALL)
# Version 4 has no signature, but starts with a small 32-bit integer in either byte order.
_MAT4 = re.compile(rb"..\x00\x00|\x00\x00", re.DOTALL)


def read_matrix(path: str | os.PathLike[str], variable: str | None = None) -> StoredMatrix:
    """Read a matrix from a NumPy, MATLAB, HDF5, Matrix Market or text file, gzipped or not. A 1-D array is one column.

    Args:
        path: The file. Its content decides the format, as Octave, for one, writes text under the name .mat.
        variable: Which matrix to read from a file that holds several.

    Raises:
        ValueError: The file is unreadable, damaged, ambiguous or too large. The message is one line that
            starts with `path`.
    """
    try:
        return _open(Path(path), variable)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ValueError(" ".join(f"{os.fspath(path)}: {cause}".splitlines())) from error


def _open(path: Path, variable: str | None) -> StoredMatrix:
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("is a directory" if path.is_dir() else "is not a regular file")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with path.open("rb") as stream:
        if not _head(stream).startswith(_GZIP):
            return _read(stream, suffix, variable)
        with tempfile.TemporaryFile() as unpacked:
            _unpack(stream, unpacked, suffix)
            return _read(unpacked, suffix, variable)


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _is_mat(head: bytes, suffix: str) -> bool:
    return bool(_MAT5.match(head) or (suffix == ".mat" and _MAT4.match(head)))


def _unpack(packed: IO[bytes], unpacked: IO[bytes], suffix: str) -> None:
    """No further than the limit of the format inside, whatever the file claims."""
    with gzip.GzipFile(fileobj=packed) as source:
        with parsing("gzip"):
            chunk = source.read(_CHUNK_BYTES)
        is_binary = chunk.startswith((_ZIP, _NPY)) or _HDF5.match(chunk) or _is_mat(chunk, suffix)
        limit, kind = (MAX_BINARY_BYTES, "binary data") if is_binary else (MAX_TEXT_BYTES, "text")
        while chunk:
            unpacked.write(chunk)
            if unpacked.tell() > limit:
                raise ValueError(f"unpacks past the limit of {limit >> 20} MiB for {kind}")
            with parsing("gzip"):
                chunk = source.read(_CHUNK_BYTES)


def _read(stream: IO[bytes], suffix: str, variable: str | None) -> StoredMatrix:
    size, head = stream.seek(0, os.SEEK_END), _head(stream)
    if not head:
        raise ValueError("is empty")
    for signature, cause in _UNSUPPORTED.items():
        if re.match(signature, head):
            raise ValueError(cause)
    if head.startswith(_ZIP):
        return read_npz(stream, variable)
    if head.startswith(_NPY):
        check_unnamed(variable)
        return read_npy(stream, size)
    if _HDF5.match(head):
        return read_hdf5(stream, variable)
    if _is_mat(head, suffix):
        return read_mat(stream, variable)
    text = decode(stream, size)
    # Without its banner, a list of coordinates would pass for a table of three columns.
    if suffix == ".mtx" or BANNER.search(text):
        check_unnamed(variable)
        return read_market(text)
    return read_text(text, variable)
