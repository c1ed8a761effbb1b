"""Getting a user's matrix into a case."""

import hashlib
from typing import NamedTuple

import numpy as np

from experiments.runner.case import Attachment
from generators.files import read_matrix
from testbed import Precision, get_precision
from testbed.api.inputs import as_arrays, top_rows
from testbed.api.survey import survey
from testbed.precision.arrays import Matrix
from testbed.precision.workbench import workbench
from testbed.user.precision import is_built_in


def portable(a: Matrix, fp: Precision) -> Matrix:
    """The same values, in a type that needs no code of the user's to unpickle."""
    return a if is_built_in(fp) else workbench(fp).fp.array(a)


def attach(a: Matrix, p: int) -> Attachment:
    content = repr(a.tolist()).encode() if a.dtype == object else np.asarray(a).tobytes()
    return Attachment((a, p), hashlib.sha256(repr((a.shape, a.dtype, p)).encode() + content).hexdigest())


class MatrixFile(NamedTuple):
    attachment: Attachment
    n: int
    rank: int
    complex: bool
    precision: str
    #: What the reader skipped or assumed.
    notes: tuple[str, ...]


def attach_file(
    path: str, variable: str | None, precision: str | Precision | None, p: int | None, q: int | None
) -> MatrixFile:
    """The first q columns of a file's matrix, in the given precision or its own, checked to be near an isometry."""
    stored = read_matrix(path, variable)
    fp = get_precision(precision or ("float32" if stored.real.dtype == np.float32 else "float64"))
    try:
        if q is not None and q > stored.real.shape[1]:
            raise ValueError(f"q is {q}, but the matrix has {stored.real.shape[1]} columns")
        with fp.seeded(0):
            parts = [as_arrays(fp, a=part[:, :q])[1][0] for part in (stored.real, stored.imag) if part is not None]
        parts = [portable(part, fp) for part in parts]
        a = parts[0] if len(parts) == 1 else parts[0] + parts[1] * 1j
        problem = survey(a[None], top_rows(p, a), fp)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return MatrixFile(attach(a, problem.p), problem.n, problem.rank, len(parts) == 2, fp.name, stored.notes)
