"""The examples in the README and the docs run, and their links and figures are current."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT

from testbed.user.octave.process import find_octave

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, title, code) for language, title, code in blocks if title or language in ("python", "sh")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli):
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
                    assert status == line.endswith("# exit status 1"), out + err
                elif words[0] == "cc":
                    if not shutil.which("cc"):
                        pytest.skip("there is no C compiler")
                    subprocess.run(words, check=True)
                else:
                    runpy.run_path(words[1])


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
