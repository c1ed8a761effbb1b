"""The scoreboard over the reports in a folder."""

from collections import Counter
from pathlib import Path
from urllib.parse import quote

from experiments.render.document import AGREES, HIGHER, LOWER, Cell, Column, Report, Table
from experiments.render.files import staged
from experiments.render.pages import render

#: In both templates. A file without it is somebody else's, and is never overwritten.
MARK = "Written by csd-testbed"


def is_scoreboard(path: Path) -> bool:
    return path.is_file() and MARK.encode() in path.read_bytes()


def _summary(sections: dict[str, dict[str, Report]]) -> Table:
    """A row for each section whose claims have sources, which are those on the papers."""
    rows = []
    for heading, reports in sections.items():
        claims = [claim for report in reports.values() for claim in report.claims if claim.source]
        if not claims:
            continue
        cells = sum((report.relations for report in reports.values()), Counter[str]())
        findings = sum(claim.is_finding for claim in claims)
        rows.append(
            [
                Cell(heading),
                Cell(str(sum(claim.holds is True for claim in claims))),
                Cell(str(sum(claim.documented for claim in claims))),
                Cell(str(findings), passes=not findings),
                Cell(str(sum(claim.holds is None for claim in claims))),
                *(Cell(str(cells[relation]) if cells else "-") for relation in (AGREES, LOWER, HIGHER)),
            ]
        )
    columns = [
        Column("Paper"),
        *(Column(label, "Claims") for label in ("agree", "disagree, documented", "disagree, new", "not judged")),
        *(Column(label, "Cells") for label in ("agree", "ours lower", "ours higher")),
    ]
    return Table("Summary", "", columns, rows)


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
                    render(template, sections=sections, table=_summary(sections), links=links, mark=MARK),
                    encoding="utf-8",
                )
    return foreign
