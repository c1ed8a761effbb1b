"""A report as plain data. All text in it is plain, and each format escapes it in its own way."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple


class Cell(NamedTuple):
    text: str
    #: The range over trials.
    spread: str = ""
    published: str = ""
    #: Whether the value passes its test; None if it has none.
    passes: bool | None = None

    def plain(self) -> str:
        """As "ours [range] (published)", with a ! after a value that fails its test."""
        parts = (self.text + "!" * (self.passes is False), self.spread, self.published and f"({self.published})")
        return " ".join(filter(None, parts))


class Column(NamedTuple):
    label: str
    #: A heading shared with its neighbours.
    group: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    columns: list[Column]
    rows: list[list[Cell]]
    #: How many leading columns name the row.
    keys: int = 1

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each shared heading, and how many columns it spans."""
        return [(group, len(list(run))) for group, run in groupby(column.group for column in self.columns)]

    def starts_block(self, index: int) -> bool:
        """Whether this row begins a run of rows with the same first key."""
        return self.keys > 1 and index > 0 and self.rows[index][0].text != self.rows[index - 1][0].text

    def split(self, width: int, padding: int = 2) -> Iterator["Table"]:
        """Tables of at most `width` characters, each with the key columns. Groups stay whole if they can."""
        widths = [
            max([*map(len, column), *(len(row[i].plain()) for row in self.rows)]) + padding
            for i, column in enumerate(self.columns)
        ]
        room = width - sum(widths[: self.keys])
        parts: list[list[int]] = [[]]
        for group, run in groupby(range(self.keys, len(widths)), key=lambda i: self.columns[i].group):
            members = list(run)
            whole = group and sum(widths[i] for i in members) <= room
            for piece in [members] if whole else [[i] for i in members]:
                if parts[-1] and sum(widths[i] for i in parts[-1] + piece) > room:
                    parts.append([])
                parts[-1] += piece
        for part in parts:
            kept = [*range(self.keys), *part]
            yield replace(
                self, columns=[self.columns[i] for i in kept], rows=[[row[i] for i in kept] for row in self.rows]
            )


@dataclass(frozen=True)
class Claim:
    text: str
    #: None where this run cannot decide it.
    holds: bool | None
    #: The deciding figure.
    evidence: str
    #: A word in place of the report's usual verdict.
    verdict: str = ""


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    #: Draws on a matplotlib figure.
    draw: Callable[[Any], None]
    size: tuple[float, float] = (9, 5)


@dataclass(frozen=True)
class Report:
    title: str
    introduction: str
    claims: list[Claim]
    tables: list[Table]
    figures: list[Figure] = field(default_factory=list)
    #: Where the results differ from the source, and why.
    remarks: list[str] = field(default_factory=list)
    #: What a claim that holds, and one that does not, is called.
    verdicts: tuple[str, str] = ("reproduced", "NOT reproduced")
    #: Further headings, each with its list: failures, fallbacks and provenance.
    record: dict[str, list[str]] = field(default_factory=dict)

    def verdict(self, claim: Claim) -> str:
        return claim.verdict or ("not judged" if claim.holds is None else self.verdicts[not claim.holds])

    @property
    def tally(self) -> str:
        """How many of the cells beside a published value are within their band."""
        judged = [c.passes for t in self.tables for row in t.rows for c in row if c.published and c.passes is not None]
        return f"{sum(judged)} of {len(judged)} cells are within their band." if judged else ""


def number(value: float, digits: int = 3) -> str:
    """A short decimal form: 0.55, 1.13, 14.9, 1904, 4.4e-16."""
    if math.isnan(value):
        return "failed"
    if math.isinf(value) or (value == int(value) and abs(value) < 1e5):
        return f"{value:g}"
    if 0.01 <= abs(value) < 1e5:
        magnitude = math.floor(math.log10(abs(value)))
        return f"{value:.{max(digits - 1 - magnitude - (magnitude < 0), 0)}f}"
    return scientific(value)


def scientific(value: float) -> str:
    """Two digits and a bare exponent: 4.4e-16, 1.0e8."""
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"
