"""The study of libraries."""

import re
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import pytest
from support import ROOT

from experiments.runner.case import Case
from experiments.runner.execute import execute
from experiments.studies.libraries import measure
from testbed.user.octave.process import find_octave

FOLDER = ROOT / "reports/libraries"
PROGRAMS = re.findall(r"```(\w+)\n(.*?)```", (FOLDER / "report.md").read_text(encoding="utf-8"), re.DOTALL)


def test_a_library_that_is_not_installed_is_skipped(monkeypatch):
    monkeypatch.setenv("PATH", "")
    case = Case(measure.searched, "search", 8, "Octave gsvd", problem="gsvd")
    for outcome in map(execute, (case, replace(case, protocol=measure.on_family, family="haar"))):
        assert (outcome.status, outcome.detail) == ("skipped", "Octave is not installed")


@pytest.mark.parametrize(("language", "code"), PROGRAMS, ids=[re.search(r'"(.*?)"', code)[1] for _, code in PROGRAMS])
def test_the_committed_programs_run_without_this_project(language, code):
    if (language == "matlab" and not find_octave()) or ("gsvd4py" in code and not find_spec("gsvd4py")):
        pytest.skip("the library is not installed")
    command = [find_octave(), "--norc", "--eval"] if language == "matlab" else [sys.executable, "-c"]
    ended = subprocess.run([*command, code], cwd=FOLDER, capture_output=True, text=True, check=False)
    assert "testbed" not in code
    assert [float(word) for word in ended.stdout.split()] or "LinAlgError" in ended.stderr
