"""Text files: each spelling gives the exact matrix, or a refusal with its place and cause."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from generators.files import MAX_ORDER, MAX_TEXT_BYTES, read_matrix

REAL = np.array([[0.6, -0.8], [0.8, 0.6]])
COMPLEX = np.array([[1 + 2j, 0.5 - 0.25j], [-3j, 4]])


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, variable=None):
        (tmp_path / "a.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix("a.txt", variable)

    return read


def values(stored):
    assert all(type(entry) is Decimal for entry in stored.real.flat)
    real = stored.real.astype(float)
    return (real if stored.imag is None else real + 1j * stored.imag.astype(float)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.6 -0.8\n0.8 0.6",
        "0.6,-0.8\r\n0.8,0.6\r\n\x1a",
        "0.6, -0.8,\r0.8, 0.6,\r",
        "0.6\t-0.8\t\n0.8 0.6\n",
        "0,6;-0,8\n0,8;0,6\n;\n",
        "0,6\t-0,8\n0,8\t0,6\n",
        "0,6 -0,8\n0,8 0,6\n",
        '"0,6","-0,8"\n"0,8","0,6"\n',
        "sep=;\n0.6;\N{MINUS SIGN}0.8\n0.8;\N{NO-BREAK SPACE}0.6\n",
        ",,\n,0.6,-0.8\n,0.8,0.6\n",
        "  6.0D-01 -8.0d-1\n  +.8Q0 6.0f-1\n",
        "2 x 2 rotation matrix\n\n# comment\n0.6 -0.8 % first row\n\n! more\n0.8 0.6\n",
        "Table 1,\nx [m],y [m]\n0.6,-0.8\n0.8,0.6\n",
        '"","V1","V2"\n"1",0.6,-0.8\n"2",0.8,0.6\n',
        "#,a,b\n1,0.6,-0.8\n2,0.8,0.6\n",
        '"V1" "V2"\n"1" 0.6 -0.8\n"2" 0.8 0.6\n',
        "```\n0.6 -0.8\n0.8 0.6\n```\n",
        "r1 0.6 -0.8\nr2 0.8 0.6\n",
        "| a | b |\n|---|---|\n| 0.6 | -0.8 |\n| 0.8 | 0.6 |\n",
        "2\n0.6 -0.8\n0.8 0.6\n",
        "0.6 -0.8;\n0.8 0.6;\n",
        "A = [0.6 -0.8; 0.8 0.6];",
        "A = [ % rotation\n 0.6, ...\n -0.8\n 0.8, 0.6\n];\n",
        "Float32[0.6 -0.8; 0.8 0.6]",
        "[0.6 -0.8\n 0.8 0.6]",
        "[0.6  -0.8]\n[0.8   0.6]\n",
        "matrix(\n[['0.6', '-0.8'],\n ['0.8', '0.6']])",
        "a = np.array([\n  [np.float64(0.6), -0.8],\n  [0.8, 0.6],\n], dtype=float32)\n",
        ">> A\n\nA =\n\n    0.6000   -0.8000\n    0.8000    0.6000\n\n>> ",
        "A =\n\n   1.0e-03 *\n\n  Column 1\n\n  600.0\n  800.0\n\n  Column 2\n\n -800.0\n  600.0\n",
        "2\N{MULTIPLICATION SIGN}2 Matrix{Float64}:\n 0.6  -0.8\n 0.8   0.6\n",
        "# Created by Octave\n# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 0.6 -0.8\n 0.8 0.6\n",
    ],
)
def test_real_spellings(read, text):
    stored = read(text)
    assert values(stored) == REAL.tolist()
    assert stored.imag is None


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,0.5-0.25i\n0-3i,4+0i\n",
        "(1+2j) (0.5+-0.25j)\n-3j 4\n",
        "1.0 + 2.0im\t0.5 - 0.25im\n-0.0 - 3.0im\t4.0 + 0.0im\n",
        "  1.0000 + 2.0000i   0.5000 - 0.2500i\n       0 - 3.0000i   4.0000\n",
        " (1.0,2.0)  ( 5.0D-01, -0.25 )\n (0.0,-3.0)  (4.0,0.0)\n",
        "(1.0,2.0),(0.5,-0.25)\n(0,-3),(4,0)\n",
        "1+2i;0,5-0,25i\n-3i;4\n",
        "A = [1 + 2i 0.5-0.25*i; -3i 4]",
        "ComplexF64[1.0 + 2.0im 0.5 - 0.25im; 0.0 - 3.0im 4.0 + 0.0im]",
        str(COMPLEX),
        repr(COMPLEX),
        str(COMPLEX.tolist()),
    ],
)
def test_complex_spellings(read, text):
    assert values(read(text)) == COMPLEX.tolist()


def savetxt(a, **options):
    stream = io.StringIO()
    np.savetxt(stream, a, **options)
    return stream.getvalue()


WRITERS = {
    "savetxt": savetxt,
    "savetxt-csv": lambda a: savetxt(a, delimiter=",", header="a, b"),
    "print": str,
    "repr": repr,
    "csv": lambda a: pd.DataFrame(a).to_csv(),
    "csv-header": lambda a: pd.DataFrame(a).to_csv(index=False),
    "csv-index": lambda a: pd.DataFrame(a).to_csv(header=False),
    "csv-names": lambda a: pd.DataFrame(a).add_prefix("col ").to_csv(index_label="index"),
    "csv-german": lambda a: pd.DataFrame(a).to_csv(sep=";", decimal=","),
    "tsv": lambda a: pd.DataFrame(a).to_csv(sep="\t"),
    "frame": lambda a: pd.DataFrame(a).to_string(),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("shape", [(2, 2), (4, 2), (3, 4), (12, 12)])
@pytest.mark.parametrize("unit", [0, 1j])
def test_numpy_and_pandas_round_trip(read, writer, shape, unit):
    real, imag = np.random.default_rng(0).integers(-64, 64, (2, *shape)) / 64
    a = real + unit * imag
    assert values(read(WRITERS[writer](a))) == a.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert values(read("Drehung für Q\r\n0.6 \N{EN DASH}0.8\r\n0.8 0.6\r\n".encode(encoding))) == REAL.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("Swap\n0 1\n1 0\n", [[0, 1], [1, 0]]),
        ("0,1\n0.6,0\n0.8,0\n", [[0, 1], [0.6, 0], [0.8, 0]]),
        ("0 1 2\n3 4 5\n6 7 8\n", [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        ("1 2 3\n4 5 6\n", [[1, 2, 3], [4, 5, 6]]),
        (",0,1\n0,0,1\n1,1,0\n", [[0, 1], [1, 0]]),
        ("[0 -1i; 1i 0]", [[0, -1j], [1j, 0]]),
        ("0 -1i\n1i 0\n", [[0, -1j], [1j, 0]]),
        ("0.6\n0.8\n", [[0.6], [0.8]]),
        ("[0.6 0.8]", [[0.6], [0.8]]),
        ("array([0.6,\n       0.8])", [[0.6], [0.8]]),
        ("v = [0.6 0.8]", [[0.6, 0.8]]),
        ("[0.6; 0.8;;]", [[0.6], [0.8]]),
        ("0.25-100 1.5-100i\n", [[0.25e-100, 1.5 - 100j]]),
    ],
)
def test_entries_that_resemble_something_else(read, text, expected):
    assert values(read(text)) == expected


def test_every_digit_is_kept(read):
    digits = "0." + "1234567890" * 6
    assert read(f"{digits}-{digits}i\n").imag[0, 0] == Decimal(f"-{digits}")
    assert read(f"1.0e+03 *\n{digits}\n").real[0, 0] == Decimal(f"{digits}e3")


def test_notes_name_what_was_dropped_or_assumed(read):
    assert read("0.6 -0.8\n0.8 0.6\n").notes == ()
    assert read("Rotation\n;0;1\n0;0,6;-0,8\n1;0,8;0,6\n").notes == (
        "line 1 skipped as a title",
        "line 2 taken as a header row",
        "column 1 taken as an index",
        "commas taken as decimal marks",
    )
    assert read(f"{1 / 3} {1 / 7}\n{1 / 7} {1 / 3}").notes == (
        "line 2 has no line end; its last number taken as whole",
    )
    assert read("0,1,2,\n5,4,3,\n").notes == (
        "empty columns at the side of the table skipped",
        "the first row counts up from 0, but was taken as entries, not labels",
    )
    assert read("1 0\n0 1\n\n0 0\n0 0\n").notes == (
        "the rows after the gap above line 4 taken as part of the same matrix",
    )


@pytest.mark.parametrize("text", ["A = [1];\nB = [2 3];\n", "# name: A\n1\n# name: B\n2 3\n", "A =\n1\nB =\n2 3"])
def test_variables(read, text):
    assert values(read(text, "A")) == [[1]]
    assert values(read(text, "B")) == [[2, 3]]
    with pytest.raises(ValueError, match=r"several variables \(A, B\); choose one with --variable"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# nothing\n", "holds no numbers"),
        ("a,b\n", "line 1, column 1: 'a' is not a number, and no row of numbers follows"),
        ("1 5\n\n3\n", "line 3, column 2: the row has 1 entries, but line 1 has 2"),
        ("[1 2\n3 4 5]", "line 2, column 3: the row has 3 entries, but line 1 has 2"),
        ("1,,3\n4,5,6\n", "line 1, column 2: the cell is empty"),
        ("1\t5\n3\t\n", "line 2, column 2: the cell is empty"),
        (",0,1\n1,0,0\n0,1,0\n", "line 1, column 1: the cell is empty"),
        ("NaN NaN\n1 0\n", "line 1, column 1: 'NaN' is not a finite number"),
        ("[[1, 0],\n [0, -inf]]", "line 2, column 2: '-inf' is not a finite number"),
        ("1 1+nanj\n", "line 1, column 2: '1+nanj' is not a finite number"),
        ("O.6 -0.8\n0.8 0.6\n", "line 1, column 1: 'O.6' is not a number"),
        ("#DIV/0!,1\n1,0\n", "line 1, column 1: '#DIV/0!' is not a number"),
        ("60%,80%\n", "line 1, column 1: '60%' is not a number"),
        ("1 0\n0 1.0e-", "line 2, column 2: '1.0e-' is not a number"),
        (savetxt(REAL)[:-9], "line 2, column 2: the file seems truncated inside '5.99999999999999'"),
        ("A = [1 2;\n3 4", "line 2, column 3: a bracket is never closed"),
        ("[[1, 2],\n [3, 4]", "line 2, column 1: a bracket is never closed"),
        ("A = [1 2; 3 4]';", 'line 1: "\'" stands outside the rows'),
        ("A = [1 1; 1 -1]/sqrt(2)", "line 1: '/sqrt(2)' stands outside the rows"),
        ("A = 0.5*[1 1; 1 -1]", "line 1, column 1: 'A = 0.5*[1 1' is not a number"),
        ("[1; 2;; 3; 4]", "line 1: ';;' joins columns in Julia but rows in MATLAB"),
        ("0.6,(0.8)\n", "line 1, column 2: '(0.8)' is not a plain number"),
        ("5\n1 0\n0 1\n", "line 1, column 2: the row has 1 entries, but line 2 has 2"),
        ("[[[1]]]", "line 1: brackets are nested three deep"),
        ("[[1]]\n[[2]]", "line 2: a second matrix starts here"),
        ("Table 5\n", "line 1, column 1: 'Table' is not a number"),
        ("[]", "line 1: a pair of brackets is empty"),
        ("1 2\nA = [3 4]", "line 1: numbers stand above the start of the matrix"),
        ("A = [1]\nA = [2]", "holds 'A' more than once"),
        (str(np.eye(40)), "line 4: '...' stands for rows left out"),
        (
            "1 \N{HORIZONTAL ELLIPSIS} 0\n",
            "line 1, column 2: '\N{HORIZONTAL ELLIPSIS}' stands for entries left",
        ),
        (str(np.full(12, 1 / 3)), "line 1: the lines may be rows or one wrapped vector"),
        (
            "0,1\n1,0\n0,1\n",
            "line 1, column 1: the first row counts up from 0, so it may be labels or entries",
        ),
        ("0\n0.6\n0.8\n", "line 1, column 1: the first row counts up from 0"),
        ("1 0.5\n2 0.5\n3 0.5\n", "line 1, column 1: the first column counts up from 1"),
        ("2 2\n0.6 -0.8\n0.8 0.6\n", "line 1, column 1: this may be the size of the matrix"),
        ("0,6\n-0,8\n", "line 1, column 1: '0,6' may be one number or two"),
        ("1,234\t5\n", "line 1, column 1: the comma in '1,234' may mark decimals or thousands"),
        ("0,6;0.8\n", "line 1, column 1: '0,6' has a comma where other entries have a point"),
        ("0.7 -0.7i\n0.7 +0.7i\n", "line 1, column 1: '0.7 -0.7i' may be one complex entry or two"),
        ("(1,1) 0.5\n(2,2) 0.5\n", "line 1, column 1: this is the display of a sparse matrix"),
        ("Columns 3 through 4\n1 0\n", "line 1: the block starts at column 3, not 1"),
        ("Columns 1 and 2:\n1 0\n0 1\nColumn 3:\n0\n", "line 4: the block should be 2 x 1"),
        (
            "# name: A\n# type: diagonal matrix\n1\n1\n",
            "line 2: Octave's 'type: diagonal matrix' is not read",
        ),
        ("# rows: 2\n# columns: 2\n1 0\n", "line 1: 2 rows are announced, but 1 follow"),
        pytest.param("5 " * (MAX_ORDER + 1), "the size 1 x 16385 is past the limit of 16384", id="wide"),
        ("\x00\x00\x00\x01", "is neither text nor a .npy, .npz or .mat file"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError) as refusal:
        read(text)
    assert str(refusal.value).startswith(f"a.txt: {message}")


def test_oversized_text(tmp_path):
    with (tmp_path / "a.txt").open("wb") as stream:
        stream.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(ValueError, match="past the limit of 128 MiB for text"):
        read_matrix(tmp_path / "a.txt")
