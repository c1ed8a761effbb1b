"""Files with a header: NumPy's, MATLAB's and Matrix Market."""

import io
import pickle
import struct
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from generators.files import read_matrix

A = np.array([[1, 0, 3], [0, 5, 6]])
Z = np.array([[1 + 2j, 3 - 1j, 0], [0.5j, 4, -2], [7, 0, 1j]])


@pytest.fixture(autouse=True)
def scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def read(content, variable=None, name="a.mat"):
    Path(name).write_bytes(content)
    return read_matrix(name, variable)


def values(stored):
    imag = 0 if stored.imag is None else stored.imag.astype(float)
    return (stored.real.astype(float) + 1j * imag).tolist()


def refusal(content, variable=None, name="a.mat"):
    with pytest.raises(ValueError) as error:
        read(content, variable, name)
    assert "\n" not in str(error.value)
    assert str(error.value).startswith(f"{name}: ")
    return str(error.value).removeprefix(f"{name}: ")


@pytest.mark.parametrize(
    ("dtype", "expected"),
    [("?", "f8"), ("i2", "f8"), ("f2", "f4"), (">f4", "f4"), (">f8", "f8"), ("c8", "f4"), ("c16", "f8")],
)
def test_npy_types(dtype, expected):
    a = np.asfortranarray(A, dtype)
    stored = read(saved(np.save, a))
    assert values(stored) == a.tolist()
    assert (stored.real.dtype, stored.imag is None, stored.notes) == (expected, np.isrealobj(a), ())


def test_vector_is_a_column_and_rounding_is_noted():
    stored = read(saved(np.save, [1, 2**60 + 1]))
    assert values(stored) == [[1], [2**60]]
    assert stored.notes == ("int64 entries rounded to float64",)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("a", [A, Z, Z.astype("c8")])
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csc_array])
def test_mat(options, a, storage):
    assert values(read(saved(scipy.io.savemat, {"a": storage(a)}, **options))) == a.tolist()


@pytest.mark.parametrize("content", [saved(np.savez_compressed, a=A, z=Z), saved(scipy.io.savemat, {"a": A, "z": Z})])
def test_variables(content):
    assert values(read(content, "z")) == Z.tolist()
    assert refusal(content) == "holds several variables (a, z); choose one with --variable"
    assert refusal(content, "q") == "has no variable 'q'; it holds a, z"


def test_variable_for_a_file_without_names():
    assert refusal(saved(np.save, A), "q") == "has no named variables, so no 'q'; leave out --variable"


def zipped(stream, name, content):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}".encode()


HUGE = saved(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (2, 10**9)})
MAT = saved(scipy.io.savemat, {"a": A})
TOO_LARGE = "the size 2 x 1000000000 is past the limit of 16384 rows or columns"
REFUSALS = [
    (HUGE, TOO_LARGE),
    (saved(zipped, "a.npy", HUGE), TOO_LARGE),
    (MAT.replace(struct.pack("2i", 2, 3), struct.pack("2i", 2, 10**9)), TOO_LARGE),
    (market("coordinate real general", "2 1000000000 0\n"), TOO_LARGE),
    (saved(np.save, A)[:-9], "row 2, column 2: the data ends here; the file is truncated"),
    (saved(np.save, A.T)[:-9], "row 2, column 2: the data ends here; the file is truncated"),
    (saved(np.save, A)[:20], "is a truncated or damaged .npy file"),
    (saved(np.savez, A)[:-30], "is a truncated or damaged .npz file"),
    (MAT[:-9], "is a truncated or damaged .mat file"),
    (saved(np.save, A) * 2, "has 176 more bytes after its array"),
    (saved(np.save, [[1, np.nan]]), "row 1, column 2: nan is not a finite number"),
    (saved(np.save, [1, complex(0, np.inf)]), "row 2, column 1: infj is not a finite number"),
    (saved(np.save, np.ones((2, 2, 2))), "the array has 3 dimensions; a matrix has 2"),
    (saved(np.save, np.ones((0, 2))), "the matrix is empty (0 x 2)"),
    (saved(np.save, ["a"]), "holds values of type <U1, not numbers"),
    (saved(np.savez, A.astype(object)), "holds pickled objects, which are never loaded"),
    (pickle.dumps(A), "is a pickle, and pickled objects are never loaded"),
    (saved(zipped, "xl/workbook.xml", ""), "is a zip archive with no NumPy arrays"),
    (saved(scipy.io.savemat, {"s": {"a": A}}), "variable 's' is of class struct, not a numeric matrix"),
    (b"MATLAB 7.3 MAT-file", "is a truncated or damaged HDF5 file"),
    (market("array real general", "2 2\n1\n2\n"), "line 4: the file ends after 2 entries, but announces 4"),
    (
        market("array real general", "3 1\n1.25e-01\n1.25e-01\n1.2"),
        "line 5, column 1: the file seems truncated",
    ),
    (market("array complex general", "1 1\n1\n"), "line 3, column 2: the line has 1 fields, but needs 2"),
    (market("array real general", "1 1\nnan\n"), "line 3, column 1: 'nan' is not a finite number"),
    (market("array real symmetric", "1 2\n"), "line 2: a symmetric matrix must be square, not 1 x 2"),
    (market("array complex hermitian", "1 1\n1 1\n"), "line 3, column 2: a hermitian matrix cannot have"),
    (market("coordinate real general", "2 2 1\n1 0 5\n"), "line 3, column 2: the index 0 is outside 1 to 2"),
    (
        market("coordinate real symmetric", "2 2 2\n2 1 5\n1 2 5\n"),
        "line 4, column 1: the entry (1, 2) is already",
    ),
    (market("array real banded", ""), "the banner '%%MatrixMarket matrix array real banded' names no known"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals(content, message):
    assert refusal(content).startswith(message)


@pytest.mark.parametrize(("name", "cause"), [("./none.npy", "No such file or directory"), (".", "is a directory")])
def test_paths_that_are_no_files(name, cause):
    with pytest.raises(ValueError) as error:
        read_matrix(name)
    assert str(error.value) == f"{name}: {cause}"


@pytest.mark.parametrize(
    ("a", "symmetry"),
    [
        (A, "general"),
        (Z, "general"),
        (Z + Z.T, "symmetric"),
        (Z + Z.T.conj(), "hermitian"),
        (Z - Z.T, "skew-symmetric"),
    ],
)
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market(a, symmetry, storage):
    assert values(read(saved(scipy.io.mmwrite, storage(a), symmetry=symmetry))) == a.tolist()


def test_matrix_market_keeps_every_digit():
    digits = "0." + "1234567890" * 6
    stored = read(market("array real skew-symmetric", f"2 2\n{digits}\n"))
    assert stored.real.tolist() == [[0, Decimal(f"-{digits}")], [Decimal(digits), 0]]


def test_matrix_market_pattern():
    assert values(read(market("coordinate pattern symmetric", "2 2 1\n2 1\n"))) == [[0, 1], [1, 0]]


def test_matrix_market_needs_its_banner():
    assert refusal(b"2 2 1\n1 1 5\n", name="a.mtx").startswith("has no '%%MatrixMarket matrix' banner")
