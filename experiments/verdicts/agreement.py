"""Whether our table agrees with a published one, series by series, and the account of where it does not."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from experiments.render.document import AGREES, Cell, Claim, number
from experiments.verdicts.bands import Band
from experiments.verdicts.claims import span, undecidable
from experiments.verdicts.published import Row

MOST_LISTED = 6


@dataclass(frozen=True)
class Disagreement:
    """One that is known. It is reported like any other, but sets the exit status only if its size changes."""

    #: What would be true if we agreed.
    statement: str
    #: Its cause, or what is known in place of one.
    account: str
    #: Whether a cell belongs to it, by metric, method and row.
    covers: Callable[[str, str, Row], bool]
    #: Our value over the published one, at n = 30.
    size: float
    #: The power of n with which that quotient grows.
    growth: float = 0

    def expected(self, row: Row) -> float:
        return self.size * (row.n / 30) ** self.growth


class Pair(NamedTuple):
    """A value of ours and the published one."""

    metric: str
    method: str
    row: Row
    #: The name of the cells that are averaged together, such as one column of one test.
    series: str
    #: What tells this cell from the others of its series.
    place: str
    #: Our value over the published one.
    quotient: float
    band: Band
    cell: Cell


class _Series(NamedTuple):
    name: str
    #: The geometric mean of ours over published, and the same over what was expected.
    quotient: float
    surprise: float
    allowed: float
    strays: list[Pair]

    @property
    def strain(self) -> float:
        """How much of its band the series takes up; above 1 it does not fit."""
        return np.inf if self.strays else abs(np.log(self.surprise)) / np.log(self.allowed)


def geometric_mean(values: Iterable[float]) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.exp(np.log(np.array(list(values))).mean()))


def _series(pairs: list[Pair], expected: Callable[[Row], float]) -> list[_Series]:
    members = defaultdict[str, list[Pair]](list)
    for pair in pairs:
        members[pair.series].append(pair)
    found = []
    for name, same in members.items():
        band, surprises = same[0].band, [pair.quotient / expected(pair.row) for pair in same]
        limit = band.for_rows(1) * band.strays
        strays = [pair for pair, x in zip(same, surprises, strict=True) if not 1 / limit <= x <= limit]
        quotient = geometric_mean(pair.quotient for pair in same)
        found.append(_Series(name, quotient, geometric_mean(surprises), band.for_rows(len(same)), strays))
    return found


def _misfit(series: _Series, target: str) -> str:
    if abs(np.log(series.surprise)) <= np.log(series.allowed):
        stray = series.strays[0]
        return f"{series.name}, {stray.place}: ours is {number(stray.quotient)} times the published value."
    direction = "higher" if series.surprise > 1 else "lower"
    return (
        f"{series.name}: ours is {direction}, at {number(series.surprise)} times {target}; "
        f"the test is a factor of {number(series.allowed)}."
    )


def _agrees(text: str, pairs: list[Pair], source: str) -> Claim:
    if claim := undecidable(text, (pair.quotient for pair in pairs), source):
        return claim
    series = _series(pairs, lambda row: 1)
    worst = max(series, key=lambda s: s.strain)
    if worst.strain > 1:
        return Claim(text, False, _misfit(worst, "the published level"), source=source)
    evidence = (
        f"Ours are {span(s.quotient for s in series)} times the published level. "
        f"Nearest to its limit, a factor of {number(worst.allowed)}, is {worst.name}."
    )
    return Claim(text, True, evidence, source=source)


def _still_disagrees(known: Disagreement, pairs: list[Pair], source: str) -> Claim:
    if claim := undecidable(known.statement, (pair.quotient for pair in pairs), source):
        return claim
    series = _series(pairs, known.expected)
    worst = max(series, key=lambda s: s.strain)
    if worst.strain > 1:
        evidence = f"The documented disagreement has changed. {_misfit(worst, 'the documented level')}"
        return Claim(known.statement, False, evidence, source=source)
    evidence = f"Ours are {span(s.quotient for s in series)} times the published level."
    from_paper = abs(np.log(geometric_mean(s.quotient for s in series)))
    if from_paper < abs(np.log(geometric_mean(s.surprise for s in series))):
        evidence += " These rows cannot tell agreement from the documented disagreement."
        return Claim(known.statement, None, evidence, source=source)
    return Claim(known.statement, False, evidence, source=source, documented=True)


def _listed(pairs: list[Pair]) -> str:
    shown = [f"{p.series}, {p.place} ({p.cell.relation})" for p in pairs[:MOST_LISTED]]
    return "; ".join(shown) + ("; and more" if len(pairs) > MOST_LISTED else "")


@dataclass(frozen=True)
class Agreement:
    """The judged cells of one table."""

    pairs: list[Pair]
    known: list[Disagreement]
    source: str

    @classmethod
    def of(cls, rows: Iterable[Iterable[Pair]], known: list[Disagreement], source: str) -> "Agreement":
        return cls([pair for row in rows for pair in row if pair.cell.relation], known, source)

    def _owner(self, pair: Pair) -> Disagreement | None:
        return next((known for known in self.known if known.covers(pair.metric, pair.method, pair.row)), None)

    def _cells_of(self, known: Disagreement | None) -> list[Pair]:
        return [pair for pair in self.pairs if self._owner(pair) is known]

    def claim(self, text: str, metrics: Iterable[str], methods: Iterable[str]) -> Claim:
        """That these columns agree, in the cells that no documented disagreement covers."""
        wanted = set(product(metrics, methods))
        pairs = [pair for pair in self._cells_of(None) if (pair.metric, pair.method) in wanted]
        return _agrees(text, pairs, self.source)

    def exceptions(self, metrics: Iterable[str], methods: Iterable[str]) -> str:
        """The words that limit a claim on these columns, if `claim` leaves some of their cells out."""
        wanted = set(product(metrics, methods))
        covered = any(self._owner(pair) for pair in self.pairs if (pair.metric, pair.method) in wanted)
        return ", apart from the cells documented below" if covered else ""

    def documented(self) -> list[Claim]:
        return [_still_disagrees(known, self._cells_of(known), self.source) for known in self.known]

    def notes(self) -> list[str]:
        """Every disagreement, once."""
        notes = [known.account for known in self.known if self._cells_of(known)]
        if others := [pair for pair in self._cells_of(None) if pair.cell.relation != AGREES]:
            notes.append(
                f"Outside their band, with no systematic cause known, are {len(others)} of the cells: "
                f"{_listed(others)}. Each published value comes from a matrix and roundings that cannot be had again."
            )
        return notes
