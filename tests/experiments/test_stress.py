import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from support import STABLE, UNSTABLE, USER_FILE

from testbed import csd

#: Stable but for clusters near one arbitrary angle, where cos(phi) H1 + sin(phi) H2 has slope zero.
HIDDEN_FLAW = """
import numpy as np, scipy.linalg
def f(a, p):
    (w1, h1), (w2, h2) = scipy.linalg.polar(a[:p]), scipy.linalg.polar(a[p:])
    v = np.linalg.eigh(np.cos(0.3721) * h1 + np.sin(0.3721) * h2)[1]
    c, s = (np.diag(v.conj().T @ h @ v).real for h in (h1, h2))
    return w1 @ v, w2 @ v, np.arctan2(s, c), v
"""


def finding():
    (record,) = Path("reports").glob("stress-*/counterexample.json")
    return json.loads(record.read_text()), np.load(record.with_suffix(".npy"))


@pytest.mark.parametrize(("seed", "method"), list(enumerate(UNSTABLE)))
def test_an_unstable_method_is_convicted_on_a_small_matrix_that_replays(cli, method, seed):
    assert cli("stress", method, "--seed", seed)[0] == 1
    record, a = finding()
    assert a.shape[1] <= 4 and record["confirmed"]
    assert csd(a, record["p"]).theta == pytest.approx(record["theta"], abs=20 * 2**-53)
    replay = shlex.split(record["replay"])[3:]
    assert cli(*replay)[0] == 1
    assert cli(*replay[:-1], "van-loan")[0] == 0


def test_a_flaw_at_an_arbitrary_angle_is_found_by_climbing(cli):
    Path("flawed.py").write_text(HIDDEN_FLAW)
    status, out, _ = cli("stress", "flawed.py:f")
    record, _ = finding()
    assert status == 1 and record["criterion"] == "residual" and "Not searched: rank-deficient" in out
    assert min(abs(angle + other - 2 * 0.3721) for angle in record["theta"] for other in record["theta"]) < 0.05


def test_a_wrong_answer_on_tall_blocks_is_a_finding(cli):
    Path("mine.py").write_text(
        USER_FILE + "def f(a, p):\n    u1, *rest = good(a, p)\n    return u1 * (p == a.shape[1]), *rest"
    )
    assert cli("stress", "mine.py:f")[0] == 1
    record, a = finding()
    assert record["p"] > a.shape[1]


@pytest.mark.parametrize("method", STABLE)
def test_a_stable_method_is_not_convicted(cli, method):
    status, out, _ = cli("stress", method, "--budget", 240)
    assert status == 0 and "no proof" in out and "Worst seen" in out and "Tried 244" in out
    assert not Path("reports").exists()


@pytest.mark.parametrize(("function", "criterion"), [("nan", "bad-output"), ("raises", "error")])
def test_a_method_that_gives_no_result_is_a_finding(cli, function, criterion):
    Path("mine.py").write_text(USER_FILE)
    assert cli("stress", f"mine.py:{function}")[0] == 1
    assert finding()[0]["criterion"] == criterion
