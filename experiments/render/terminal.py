"""A report on standard output, within 100 columns, and plain when piped."""

import shutil
import sys
import textwrap
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from experiments.render.document import Report, Table

WIDTH = 100
MOST_ROWS = 80


def console() -> Console:
    width = min(WIDTH, shutil.get_terminal_size().columns) if sys.stdout.isatty() else WIDTH
    return Console(width=width, markup=False, highlight=False, emoji=False, force_terminal=sys.stdout.isatty())


def print_table(table: Table, out: Console) -> None:
    out.print(Text(f"\n{table.title}", "bold"))
    if table.caption:
        out.print(table.caption)
    if len(table.rows) > MOST_ROWS:
        out.print(f"The first {MOST_ROWS} of {len(table.rows)} rows; the files have the rest.")
    for part in replace(table, rows=table.rows[:MOST_ROWS]).split(out.width, padding=3):
        grid = RichTable(box=box.ASCII2 if out.options.ascii_only else box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for i, column in enumerate(part.columns):
            heading = Text("\n".join(filter(None, (column.group, column.label))))
            grid.add_column(heading, justify="left" if i < part.keys else "right", overflow="fold")
        for index, row in enumerate(part.rows):
            if part.starts_block(index):
                grid.add_section()
            grid.add_row(*(Text(cell.plain(), "bold red" if cell.passes is False else "") for cell in row))
        out.print("", grid)
    for note in table.notes:
        out.print(f"\n{note}")


def print_report(report: Report) -> None:
    out = console()

    def item(text: str) -> None:
        out.print(textwrap.fill(text, out.width, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))

    out.print(Text(report.title, "bold"))
    out.print(report.introduction)
    for table in report.tables:
        print_table(table, out)
    out.print(f"\n{report.tally}\n" if report.tally else "")
    for claim in report.claims:
        style = {True: "bold green", False: "bold red", None: "bold"}[claim.holds]
        style = "bold yellow" if claim.documented else style
        out.print(Text.assemble((f"[{report.verdict(claim)}] ", style), claim.text))
        item(f"{claim.source}. {claim.evidence}" if claim.source else claim.evidence)
    for heading, lines in {"Remarks": report.remarks, **report.record}.items():
        if lines:
            out.print(Text(f"\n{heading}", "bold"))
        for line in lines:
            item(line)
