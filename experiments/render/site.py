"""The scoreboard over the reports in a folder."""

from pathlib import Path
from urllib.parse import quote

from experiments.render.document import Report
from experiments.render.files import staged
from experiments.render.pages import render

#: In both templates. A file without it is somebody else's, and is never overwritten.
MARK = "Written by csd-testbed"


def is_scoreboard(path: Path) -> bool:
    return path.is_file() and MARK.encode() in path.read_bytes()


def write_scoreboard(out: Path, sections: dict[str, dict[str, Report]]) -> list[Path]:
    """`sections` has the reports by heading and by folder name. Returns the files that were left alone."""
    foreign = []
    links = {name: quote(name) for reports in sections.values() for name in reports}
    with staged(out) as staging:
        for name, template in (("index.html", "scoreboard.html"), ("README.md", "scoreboard.md")):
            if (out / name).exists() and not is_scoreboard(out / name):
                foreign.append(out / name)
            else:
                (staging / name).write_text(
                    render(template, sections=sections, links=links, mark=MARK), encoding="utf-8"
                )
    return foreign
