"""The papers' experiments at small sizes, and their reports."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from support import ROOT, spawn

from experiments.catalog import EXPERIMENTS, REPRODUCIBLE, experiment_of
from experiments.pipeline.experiment import Settings
from experiments.pipeline.running import build_report, compute
from experiments.render.files import write_report
from experiments.runner.case import Outcome
from experiments.runner.results import Results
from experiments.runner.workers import Resources

FILES = {"results.csv", "run.json", "report.md", "index.html", "table.tex"}


@pytest.mark.parametrize("name", [name for name in REPRODUCIBLE if name not in ("sutton-table1", "sutton-table2")])
def test_every_experiment_reproduces_its_claims(cli, tmp_path, name):
    status, out, _ = cli("reproduce", name, "--max-n", 42)
    assert status == 0, out
    assert re.search(r"\[(reproduced|holds)\]", out) and "not judged" not in out
    assert max(map(len, out.splitlines())) <= 100 and "\x1b" not in out
    files = {path.name for path in (tmp_path / "reports" / name).iterdir()}
    assert files >= FILES and any(f.endswith(".png") and f[:-3] + "pdf" in files for f in files)
    assert not re.search(r"<script|https?://", (tmp_path / "reports" / name / "index.html").read_text(encoding="utf-8"))


def test_suttons_tables_are_computed_once(cli):
    _, first, _ = cli("reproduce", "sutton-table1", "--max-n", 85)
    _, second, _ = cli("reproduce", "sutton-table2", "--max-n", 85)
    assert "48 cases, 0 reused" in first and "48 cases, 48 reused" in second
    assert "[reproduced] The residual of D&C is within twice" in first
    assert "[reproduced] With noise, the residual of D&C is between" in first
    assert "[reproduced] The loss of orthogonality of D&C is within twice" in second


def test_the_rows_and_the_record_of_table1(cli, tmp_path):
    cli("reproduce", "table1", "--max-n", 30, "--trials", 2, "--jobs", 1, "--out", tmp_path / "one")
    _, out, _ = cli("reproduce", "table1", "--max-n", 30, "--trials", 2, "--jobs", 3, "--out", tmp_path / "three")
    one, three = (tmp_path / name / "table1" for name in ("one", "three"))
    assert (one / "results.csv").read_bytes() == (three / "results.csv").read_bytes()
    rows = pd.read_csv(one / "results.csv")
    noisy = rows.query("family == 'haar' and noise > 0 and metric == 'residual_ratio'").groupby("method")
    assert noisy.published.first().to_dict() == {"zolo-csd": 1.12, "lapack": 1.65}
    assert noisy.value.median().to_dict() == pytest.approx({"zolo-csd": 1.13, "lapack": 1.65}, rel=0.1)
    assert (rows[rows.metric == "distance"].groupby(["family", "noise", "seed"]).value.nunique() == 1).all()
    assert re.search(r"1\.\d\d \[1\.\d\d, 1\.\d\d\] \(1\.12\)", out) and "LAPACK zuncsd" in out
    record = (one / "run.json").read_text()
    assert {"format_version", "command", "seed", "versions", "blas", "processor", "threads"} <= json.loads(
        record
    ).keys()
    assert str(tmp_path) not in record


def test_another_precision_is_not_compared(cli, tmp_path):
    status, out, _ = cli("reproduce", "table1", "--max-n", 30, "--precision", "float32")
    assert status == 0 and "not comparable" in " ".join(out.split()) and "[not judged] On test 1'" in out
    rows = pd.read_csv(tmp_path / "reports/table1/results.csv")
    assert rows.published.isna().all()
    assert rows.query("noise == 0 and metric == 'residual'").value.between(1e-7, 1e-5).all()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_claim_can_fail(name):
    """Each claim of the committed results is refuted by at least one corruption of their rows."""
    results = Results.read(ROOT / "reports" / name)
    rows, report = results.rows, experiment_of(results).report
    refuted = set()
    selections = [rows.method == method for method in rows.method.unique()[:14]] + [rows.n == rows.n.max(), rows.n > 0]
    scales = rows.metric.isin(["epsilon", "distance", "threshold", "theorem_bound"]) | rows.metric.str.startswith(
        "bound"
    )
    changes = [rows.value * 1000, rows.value * 1e-12, rows.value**0.3]
    if name == "precision-study":
        changes.append(rows.value * rows.precision.map(lambda p: 1e-20 if p in ("mp:200", "float64") else 1))
    if name == "byers-xu-convergence":
        changes = [rows.value * 3]
    for selection in selections:
        for change in changes:
            claims = report(
                replace(results, rows=rows.assign(value=rows.value.mask(selection & ~scales, change)))
            ).claims
            refuted |= {claim.text for claim in claims if claim.holds is False}
            if len(refuted) == len(claims):
                return
    assert refuted == {claim.text for claim in claims}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_run_in_which_every_case_failed_still_gets_its_report(name, tmp_path):
    experiment = EXPERIMENTS[name]
    cases = experiment.cases(Settings(max_n=42))
    store = SimpleNamespace(get=lambda case: Outcome("timeout", detail="no result"))
    results = compute(experiment, cases, Resources(), store)
    results.run.update(command="", seed=0, trials=1)
    report = build_report(experiment, results)
    write_report(tmp_path, report, results)
    assert not any(claim.holds for claim in report.claims)
    assert "timeout, no result" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_report_renders_from_the_stored_rows_alone(cli, tmp_path):
    folder = shutil.copytree(ROOT / "reports/table2", tmp_path / "reports/table2", ignore=shutil.ignore_patterns(".*"))
    committed = (folder / "report.md").read_text(encoding="utf-8")
    for name in ("report.md", "index.html", "errors.png"):
        (folder / name).unlink()
    (tmp_path / "reports/README.md").write_text("my notes")
    assert cli("report")[0] == 0
    assert (folder / "report.md").read_text(encoding="utf-8") == committed
    assert (tmp_path / "reports/README.md").read_text() == "my notes"

    rows = pd.read_csv(folder / "results.csv")
    rows.assign(value=rows.value.mask(rows.metric == "orth_u1", 999)).to_csv(folder / "results.csv", index=False)
    status, out, _ = cli("report", "table2")
    assert status == 1 and "999! (4.03)" in out
    assert "NOT reproduced" in (tmp_path / "reports/index.html").read_text(encoding="utf-8")


def test_results_in_format_1_open(cli, tmp_path):
    """These files were stored by the first release. They must never be regenerated."""
    folder = shutil.copytree(ROOT / "tests/experiments/format-1", tmp_path / "old")
    status, out, _ = cli("report", folder)
    assert status == 1 and "[stable] van-loan" in out and "[NOT stable] eig-h1" in out
    (folder / "run.json").write_text('{"format_version": 99}')
    assert "format version is 99" in cli("report", folder)[2]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile(tmp_path):
    tables = "".join(path.read_text(encoding="utf-8") + "\\clearpage\n" for path in ROOT.glob("reports/*/table.tex"))
    assert tables
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{tables}\\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


def test_the_benchmark_measures_both_sides(cli, tmp_path):
    cli("bench", "--max-n", 4)
    rows = pd.read_csv(tmp_path / "reports/bench/results.csv").query("family == 'cossin'")
    errors = rows[rows.metric == "orthogonality"].groupby("method").value.max()
    assert errors["ours"] <= 2 < errors["peer"]
    assert (rows[rows.metric.isin(["seconds", "memory"])].value > 0).sum() == 8


def test_it_runs_beside_a_users_packages_of_the_same_names(tmp_path):
    for package in ("experiments", "generators"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("METHOD = 'van-loan'")
    (tmp_path / "experiments/mine.py").write_text(
        "import generators, testbed\n"
        "def f(a, p):\n    r = testbed.csd(a, p, generators.METHOD)\n    return r.u1, r.u2, r.theta, r.v1\n"
    )
    process = spawn("run", "--method", "experiments.mine:f", "--n", 3, cwd=tmp_path)
    out, err = process.communicate()
    assert process.returncode == 0 and "[stable] experiments.mine:f" in out, err


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("reproduse table1", "did you mean 'reproduce'"),
        ("reproduce tabel1", "did you mean 'table1'"),
        ("reproduce table1 --maxn 30", "did you mean '--max-n'"),
        ("reproduce table1 --precision float65", "did you mean 'float64'"),
        ("reproduce table1 --max-n 5", "smallest n is 30"),
        ("reproduce table1 --trials 0", "--trials"),
        ("reproduce table1 --timeout -1", "timeout must be a positive"),
        ("reproduce", "required: name"),
        ("run --method zolo", "did you mean 'zolo-csd'"),
        ("run --family clusterd", "did you mean 'clustered'"),
        ("run --n 1000000", "1 to 8192"),
        ("run --noise nan", "--noise"),
        ("run --name ../up", "cannot name a folder"),
        ("run --name table1", "built-in experiment"),
        ("run --method missing.py:f", "no file missing.py"),
        ("run missing.toml", "missing.toml"),
        ("stress eigh1", "did you mean 'eig-h1'"),
        ("check missing.npy", "missing.npy"),
        ("report", "no stored results"),
    ],
)
def test_bad_usage_gets_one_line_and_writes_nothing(cli, tmp_path, arguments, hint):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and hint in err
    assert not list(tmp_path.iterdir())


def test_list_has_a_line_on_everything(cli):
    status, out, _ = cli("list")
    assert status == 0 and max(map(len, out.splitlines())) <= 100
    for name in ("sutton-table2", "van-loan-2.1", "deficient-clustered", "mp:BITS"):
        assert re.search(rf"^  {name} +\w", out, re.MULTILINE)
