"""Telling the formats apart, and putting the file's name on every refusal."""

import os
import re
import stat
from pathlib import Path

from generators.files.binary import read_mat, read_npy, read_npz
from generators.files.decoding import decode
from generators.files.market import BANNER, read_market
from generators.files.stored import StoredMatrix, check_unnamed
from generators.files.text import read_text

_UNSUPPORTED = {
    rb"MATLAB 7\.3 MAT-file|\x89HDF": (
        "is a MATLAB v7.3 or other HDF5 file; save it again with save('matrix.mat', 'A', '-v7')"
    ),
    rb"Octave-1-[LB]": "is in Octave's binary format; save it again with save('-v7', 'matrix.mat', 'A')",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "is compressed; unpack it first",
    rb"\x80[\x02-\x05]": "is a pickle, and pickled objects are never loaded; use numpy.save",
}
_MAT5 = re.compile(rb"MATLAB 5\.0 MAT-file|.{124}(\x00\x01IM|\x01\x00MI)", re.DOTALL)
# Version 4 has no signature, but starts with a small 32-bit integer in either byte order.
_MAT4 = re.compile(rb"..\x00\x00|\x00\x00", re.DOTALL)


def read_matrix(path: str | os.PathLike[str], variable: str | None = None) -> StoredMatrix:
    """Read a matrix from a NumPy, MATLAB, Matrix Market or text file. A 1-D array is one column.

    Args:
        path: The file. Its content decides the format, as Octave, for one, writes text under the name .mat.
        variable: Which matrix to read from a file that holds several.

    Raises:
        ValueError: The file is unreadable, damaged, ambiguous or too large. The message is one line that
            starts with `path`.
    """
    try:
        return _read(Path(path), variable)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ValueError(" ".join(f"{os.fspath(path)}: {cause}".splitlines())) from error


def _read(path: Path, variable: str | None) -> StoredMatrix:
    status, suffix = path.stat(), path.suffix.lower()
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("is a directory" if path.is_dir() else "is not a regular file")
    with path.open("rb") as stream:
        head = stream.read(128)
        stream.seek(0)
        if not head:
            raise ValueError("is empty")
        for signature, cause in _UNSUPPORTED.items():
            if re.match(signature, head):
                raise ValueError(cause)
        if head.startswith(b"PK\x03\x04"):
            return read_npz(stream, variable)
        if head.startswith(b"\x93NUMPY"):
            check_unnamed(variable)
            return read_npy(stream, status.st_size)
        if _MAT5.match(head) or (suffix == ".mat" and _MAT4.match(head)):
            return read_mat(stream, variable)
        text = decode(stream, status.st_size)
    # Without its banner, a list of coordinates would pass for a table of three columns.
    if suffix == ".mtx" or BANNER.search(text):
        check_unnamed(variable)
        return read_market(text)
    return read_text(text, variable)
