import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import EXACT, USER_FILE

from generators import generate

SAMPLE = generate("prescribed:0.25,0.5,1", 3, complex=True, rows=(3, 4))


def test_the_text_and_the_json_agree(cli):
    np.save("a.npy", SAMPLE.a)
    Path("mine.py").write_text(USER_FILE)
    status, out, _ = cli("check", "a.npy", "--method", "auto", "--method", "mine.py:chatty", "--json")
    facts = json.loads(out)
    assert (status, facts["rank"], facts["p"]) == (0, 3, 3) and facts["distance"] < 10 * 2**-53
    assert facts["theta"] == pytest.approx([0.25, 0.5, 1], abs=10 * 2**-53)
    assert facts["methods"]["auto"]["orth_u1"] < 2 * 2**-53 and facts["methods"]["mine.py:chatty"]["stable"]
    out = cli("check", "a.npy")[1]
    assert "Rank: 3" in out and all(str(angle) in out for angle in facts["theta"])


@pytest.mark.parametrize("precision", ["float64", "mp:80"])
@pytest.mark.parametrize(("name", "load"), [("f.npz", np.load), ("f.mat", scipy.io.loadmat)])
def test_saved_factors_rebuild_the_matrix(cli, name, load, precision):
    scipy.io.savemat("a.mat", {"Q": SAMPLE.a, "other": np.eye(2)})
    assert "Q, other" in cli("check", "a.mat")[2]
    assert cli("check", "a.mat", "--variable", "Q", "--save", name, "--precision", precision)[0] == 0
    f = load(name)
    assert abs(np.vstack([f["u1"] @ f["c"], f["u2"] @ f["s"]]) @ f["v1"].conj().T - SAMPLE.a).max() < 20 * 2**-53
    assert ("theta_digits" in f) == (precision == "mp:80")


def test_decimal_text_keeps_all_its_digits(cli):
    Path("a.txt").write_text(f"{EXACT.cos(EXACT.scalar(1))}\n{EXACT.sin(EXACT.scalar(1))}i\n")
    facts = json.loads(cli("check", "a.txt", "--precision", "mp:200", "--json")[1], parse_float=Decimal)
    assert abs(facts["theta"][0] - 1) < 3 * 2.0**-200 and facts["distance"] < 1e-59


def test_a_unitary_matrix_can_be_cut_to_its_first_columns(cli):
    Path("x.csv").write_text("a;b\n0,6;-0,8\n0,8;0,6\n")
    assert "--q" in cli("check", "x.csv")[2]
    assert json.loads(cli("check", "x.csv", "--q", 1, "--json")[1])["theta"] == pytest.approx([np.arccos(0.6)])


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("1 2\n3 4\n", [], "distance 4.46"),
        ("1,0\n0,\n", [], "line 2"),
        ("1e400\n0\n", [], "overflows float64"),
        ("1\n0\n", ["--p", 3], "p must be from 0 to 2"),
        ("1\n0\n", ["--save", "f.txt"], ".npz or .mat"),
        ("1\n0\n", ["--method", "lapack", "--precision", "mp:60"], "hardware precision only"),
    ],
)
def test_refusals(cli, text, arguments, message):
    Path("a.txt").write_text(text)
    status, out, err = cli("check", "a.txt", *arguments)
    assert (status, out) == (2, "") and message in err
