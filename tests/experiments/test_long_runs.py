"""Runs that are interrupted, repeated, run twice at once, or sent to a cluster."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from support import USER_FILE, spawn, wait_until

from experiments.runner import provenance

SWEEP = ["run", "--method", "mine.py:counted", "--family", "haar", "--n", "4", "--trials", "12", "--jobs", "2"]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def user_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(USER_FILE)


def calls():
    return Path("calls").read_text().split() if Path("calls").exists() else []


def reused(out="reports"):
    return json.loads(Path(out, "run/run.json").read_text())["reused"]


def rows(out="reports"):
    return Path(out, "run/results.csv").read_bytes()


def gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_goes_on_where_it_stopped(cli, how):
    how = getattr(signal, how)
    cli("run", "--method", "auto", "--n", 2)
    earlier = {path: path.read_bytes() for path in Path("reports/run").glob("[!.]*")}
    Path("gate").touch()
    process = spawn(*SWEEP, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    wait_until(lambda: len(calls()) >= 7)
    process.send_signal(how)
    _, err = process.communicate(timeout=30)
    assert process.returncode == (130 if how == signal.SIGINT else -9) and "Traceback" not in err
    wait_until(lambda: all(map(gone, calls())), 10)
    assert earlier == {path: path.read_bytes() for path in earlier}

    Path("gate").unlink()
    assert cli(*SWEEP)[0] == 0 and 3 <= reused() <= 5
    cli(*SWEEP, "--out", "whole")
    assert rows() == rows("whole")


@pytest.mark.parametrize("limit", [40_000, 200_000])
@pytest.mark.slow
def test_a_full_disk_loses_nothing(cli, limit):
    """A limit on the size of files fails a write as a full disk does, in the store or in the reports."""
    import resource

    sweep = "run", "--method", "auto", "--n", 2, "--family", "haar", "--trials"
    cli(*sweep, 1)
    earlier = rows()
    process = spawn(*sweep, 300, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    _, err = process.communicate()
    assert process.returncode == 2 and "Traceback" not in err
    assert rows() == earlier
    assert cli(*sweep, 300)[0] == 0 and reused() > 1


@pytest.mark.slow
def test_two_runs_into_one_folder(cli):
    processes = [spawn(*SWEEP) for _ in range(2)]
    assert [process.communicate() and process.returncode for process in processes] == [0, 0]
    assert len(calls()) == reused() == 12


@pytest.mark.slow
def test_a_case_is_reused_only_while_nothing_has_changed(cli, monkeypatch):
    Path("mine.py").write_text(USER_FILE + "import helper\n")
    Path("helper.py").write_text("X = 1")
    counts = []

    def run(*extra):
        assert cli(*SWEEP, *extra)[0] == 0
        counts.append(reused())

    run()
    run("--trials", 14)
    run("--fresh")
    Path("helper.py").write_text("X = 2")
    run()
    Path("reports/run/.cases.sqlite").write_bytes(b"damaged" * 1000)
    run()
    monkeypatch.setattr(provenance.scipy, "__version__", "0.0")
    provenance.fingerprint.cache_clear()
    run()
    provenance.fingerprint.cache_clear()
    assert counts == [0, 12, 0, 0, 0, 0] and len(calls()) == 12 * 5 + 2


@pytest.mark.parametrize("whom", ["everyone", "the workers"])
@pytest.mark.slow
def test_time_spent_suspended_does_not_count(whom):
    Path("mine.py").write_text(USER_FILE.replace("place > 5", "place > 0"))
    Path("gate").touch()
    process = spawn(*SWEEP, "--trials", 1, "--timeout", 1.5)
    wait_until(calls)
    suspended = [*map(int, calls()), *([process.pid] if whom == "everyone" else [])]
    for pid in suspended:
        os.kill(pid, signal.SIGSTOP)
    time.sleep(2.5)
    for pid in reversed(suspended):
        os.kill(pid, signal.SIGCONT)
    time.sleep(0.3)
    Path("gate").unlink()
    out, _ = process.communicate(timeout=60)
    assert process.returncode == 0 and "timeout" not in out.replace("--timeout", "")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.slow
def test_an_unreachable_scheduler(cli):
    status, _, err = cli(*SWEEP, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert status == 2 and err.startswith("testbed: cannot reach a Dask scheduler") and err.count("\n") == 1


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder of their own."""
    from distributed import Client

    elsewhere, address = tmp_path / "elsewhere", f"tcp://127.0.0.1:{free_port()}"
    elsewhere.mkdir()
    quiet = {"cwd": elsewhere, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    processes = [spawn("scheduler", "--port", address.rpartition(":")[2], *local, module="dask", **quiet)]
    for nanny in ("--no-nanny", "--nanny"):
        processes.append(spawn("worker", address, "--nthreads", 1, nanny, *local, module="dask", **quiet))
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes, elsewhere
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_values_of_a_local_run_though_a_worker_is_killed(cli, cluster):
    address, processes, elsewhere = cluster
    sweep = (
        *SWEEP,
        "--method",
        "zolo-csd",
        "mine.py:crashes",
        "--trials",
        8,
        "--precision",
        "float64",
        "float16@stochastic",
    )
    cli(*sweep, "--out", "local")
    (elsewhere / "gate").touch()
    client = spawn(*sweep, "--scheduler", address)
    remote_calls = elsewhere / "calls"
    wait_until(lambda: remote_calls.exists() and len(remote_calls.read_text().split()) >= 6)
    Path("mine.py").unlink()  # no shared disk: processes started from now on can only use what was sent
    processes[1].kill()
    (elsewhere / "gate").unlink()
    _, err = client.communicate(timeout=120)
    assert client.returncode == 1, err
    assert rows() == rows("local")
    assert "127.0.0.1" not in Path("reports/run/run.json").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_a_scheduler_that_dies_or_freezes_ends_the_run_with_an_error(cluster, how):
    address, processes, elsewhere = cluster
    (elsewhere / "gate").touch()
    client = spawn(*SWEEP, "--scheduler", address)
    wait_until((elsewhere / "calls").exists)
    processes[0].send_signal(getattr(signal, how))
    _, err = client.communicate(timeout=90)
    assert client.returncode == 2 and "finished cases are kept" in err and "Traceback" not in err
