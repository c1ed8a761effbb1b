"""The examples in the README and the docs run, and their links and figures are current."""

import re
import runpy
import shlex
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
from support import ROOT

from testbed.user.octave.process import find_octave

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, title, code) for language, title, code in blocks if title or language in ("python", "sh")]


def run_examples(page, cli, may_convict=False):
    """A block with a title is saved as that file. A command exits with 0 unless its comment says otherwise."""
    names = {}
    for language, title, code in examples(page):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                words = shlex.split(line, comments=True)
                if any(word.endswith(".m") for word in words) and not find_octave():
                    continue
                if words[1] == "-m":
                    status, out, err = cli(*words[3:])
                    is_convicted = may_convict and words[3] == "stress" and status == 1
                    assert is_convicted or status == line.endswith("# exit status 1"), out + err
                elif words[0] == "cc":
                    if not shutil.which("cc"):
                        pytest.skip("there is no C compiler")
                    subprocess.run(words, check=True)
                else:
                    runpy.run_path(words[1])


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if "```sh" in page.read_text("utf-8") else [])
        for page in PAGES
        if examples(page)
    ],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, cli):
    run_examples(page, cli)


@pytest.mark.slow
def test_the_examples_of_the_first_release_still_run(cli, tmp_path):
    """The search now convicts the repaired method of its tutorial, which took its SVD from xGESDD."""
    with tarfile.open(ROOT / "tests/experiments/format-1/manual.tar.xz") as archive:
        archive.extractall(tmp_path / "manual", filter="data")
    pages = sorted((tmp_path / "manual").rglob("*.md"))
    assert len(pages) == 9
    for page in pages:
        run_examples(page, cli, may_convict=True)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "reports/README.md"], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_readmes_rows_of_table_1_are_those_of_the_report():
    rows = re.findall(r"^\| [12]'? \| \d+ \|.*", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    report = (ROOT / "reports/table1/report.md").read_text(encoding="utf-8")
    assert rows and all(row in report for row in rows)
