"""Delimited text: which character parts the cells, and what a comma means."""

import re
from itertools import pairwise

from generators.files.cells import SPACE, Line, Row, check_rectangular, mask_groups, split
from generators.files.labels import strip_labels
from generators.files.scalars import is_number, is_pair

_RULE_OR_EMPTY = re.compile(r"[\s,;\"]*|[\s|+:]*[-=_]{3}[-=_\s|+:]*")
_WORD = re.compile(r"[^\W\d_]{3}|(?<![\d.])\b[^\W\d]")
_SPACED_NUMBERS = re.compile(r"[\d.][ijm]* +[-+]?\.?\d")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMA_FRACTION = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_PLAINLY_FRACTION = re.compile(r"-0,|.*,0\d")


def read_table(lines: list[Line], notes: list[str], *, labelled: bool = True) -> list[Row]:
    """The entries of a table, with decimal points, and without titles or labels if it may be `labelled`."""
    lines = [line for line in lines if not _RULE_OR_EMPTY.fullmatch(line.text)]
    if not lines:
        raise ValueError("holds no numbers")
    # The line to judge by: not a title, and not a last line that was cut short.
    sample = max(lines, key=lambda line: (not _WORD.search(line.text), len(line.text)))
    delimiter = _delimiter(mask_groups(sample.text))
    rows = _without_margins([_split(line, delimiter) for line in lines], notes)
    if labelled:
        rows = strip_labels(rows, notes)
    check_rectangular(rows)
    if delimiter == ",":
        _check_not_fractions(rows)
    elif delimiter == SPACE:
        _check_not_parts(rows)
    _note_gaps(rows, notes)
    return _with_decimal_points(rows, delimiter, notes)


def _delimiter(sample: str) -> str:
    """A comma comes last, because beside any other delimiter it is a decimal mark."""
    sample = sample.strip().removesuffix(";")
    for delimiter in ";|":
        if delimiter in sample:
            return delimiter
    if re.search(r",\s|\s,", sample):
        return ","
    if _SPACED_NUMBERS.search(sample):
        return SPACE
    return next((delimiter for delimiter in "\t," if delimiter in sample), SPACE)


def _split(line: Line, delimiter: str) -> Row:
    if delimiter == "\t" and "\t" not in line.text.strip():
        delimiter = SPACE if _SPACED_NUMBERS.search(line.text) else delimiter
    return split(line._replace(text=line.text.rstrip(" ").removesuffix(";")), delimiter)


def _without_margins(rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop the columns at either side that are empty throughout, as trailing delimiters leave them."""
    filled = {k for row in rows for k, cell in enumerate(row) if cell.text}
    if not filled:
        raise ValueError("holds no numbers")
    start, stop = min(filled), max(filled) + 1
    if start or all(len(row) > stop for row in rows):
        notes.append("empty columns at the side of the table skipped")
    return [row[start:stop] for row in rows if any(cell.text for cell in row)]


def _note_gaps(rows: list[Row], notes: list[str]) -> None:
    """One gap among adjacent rows may part two matrices, such as a real and an imaginary part."""
    gaps = [below[0].line for above, below in pairwise(rows) if below[0].line > above[0].line + 1]
    if 0 < len(gaps) < len(rows) - 1:
        notes.append(f"the rows after the gap above line {gaps[0]} taken as part of the same matrix")


def _check_not_fractions(rows: list[Row]) -> None:
    """Refuse two columns of integers that look like one column with decimal commas: 0,6 over -0,8."""
    if len(rows[0]) != 2:
        return
    joined = [f"{left.text},{right.text}" for left, right in rows]
    below_one = all(text.startswith("0,") for text in joined) and not set(joined) <= {"0,0", "0,1"}
    plain = below_one or any(map(_PLAINLY_FRACTION.match, joined))
    if plain and all(map(_COMMA_FRACTION.fullmatch, joined)):
        raise rows[0][0].error(f"{joined[0]!r} may be one number or two; write the file with decimal points")


def _check_not_parts(rows: list[Row]) -> None:
    """Refuse a table that is all `a -bi`: it has either the entries a and -bi, or half as many columns."""
    if len(rows[0]) % 2 == 0 and all(
        real.text[-1:].isdigit() and re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?(im|i|j)", imag.text)
        for row in rows
        for real, imag in zip(row[::2], row[1::2], strict=True)
    ):
        pair = f"{rows[0][0].text} {rows[0][1].text}"
        raise rows[0][0].error(f"{pair!r} may be one complex entry or two; separate the entries with commas")


def _with_decimal_points(rows: list[Row], delimiter: str, notes: list[str]) -> list[Row]:
    """Turn decimal commas into points, unless they could be grouping thousands."""
    commas = {c: c.text.replace(",", ".") for row in rows for c in row if _has_decimal_comma(c.text)}
    if not commas:
        return rows
    first = next(iter(commas))
    if any("." in cell.text for row in rows for cell in row):
        raise first.error(f"{first.text!r} has a comma where other entries have a point; use one of the two")
    if delimiter != ";" and all(_THOUSANDS.fullmatch(cell.text) for cell in commas):
        raise first.error(f"the comma in {first.text!r} may mark decimals or thousands; use decimal points")
    notes.append("commas taken as decimal marks")
    return [[cell._replace(text=commas.get(cell, cell.text)) for cell in row] for row in rows]


def _has_decimal_comma(text: str) -> bool:
    return "," in text and is_number(text) and not is_pair(text)
