"""Telling titles, header rows and index columns from entries. Whatever is dropped leaves a note."""

import re
from collections.abc import Sequence

from generators.files.cells import SPACE, Cell, Line, Row, check_rectangular, split
from generators.files.scalars import is_integer, is_number, is_word

_INDEX_HEADING = re.compile(r"|#|id|idx|index|rows?|no\.?|unnamed: 0", re.IGNORECASE)


def skip_titles(lines: list[Line], notes: list[str]) -> None:
    """Pass over the lines above the marked start of a matrix, provided that none could be a row."""
    for line in lines:
        if any(c.isdigit() for c in line.text) and not _is_title(split(line, SPACE), width=0):
            raise line.error("numbers stand above the start of the matrix; delete them, or put # before them")
        notes.append(f"line {line.number} skipped as a title")


def strip_labels(rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows of a table without its titles, size line, header row and index column."""
    width = len(rows[-1])
    start = next((k for k, row in enumerate(rows) if not _is_title(row, width)), None)
    if start is None:
        raise rows[0][0].error(f"{rows[0][0].text[:60]!r} is not a number, and no row of numbers follows")
    titles, rows = rows[:start], rows[start:]
    if _is_size_line(rows):
        notes.append(f"line {rows.pop(0)[0].line} taken as the size of the matrix")

    header: Row = []
    indexed = _heads_an_index(rows)
    if indexed:
        header = rows.pop(0)
    elif titles and len(titles[-1]) == width and all(cell.text for cell in titles[-1][1:]):
        header = titles.pop()
        indexed = bool(_INDEX_HEADING.fullmatch(header[0].text)) and _is_index(rows)
    elif titles and len(titles[-1]) == width - 1 > 1 and _counts_floats(rows):  # R and printed pandas
        header, indexed = titles.pop(), True
    check_rectangular(rows)
    named = len(rows) > 1 and is_word(rows[0][0].text) and _is_index(rows)
    indexed = width > 1 and (indexed or named)
    if not header and not indexed and _numbers_the_rest(rows, "row", notes):
        header = rows.pop(0)
    indexed = indexed or _numbers_the_rest(list(zip(*rows, strict=True)), "column", notes)

    notes += [f"line {row[0].line} skipped as a title" for row in titles]
    if header:
        notes.append(f"line {header[0].line} taken as a header row")
    if indexed:
        notes.append(f"column {rows[0][0].column} taken as an index")
    return [row[1:] for row in rows] if indexed else rows


def _is_title(row: Row, width: int) -> bool:
    """Words outweigh numbers. A line as wide as the table needs more proof, as it may be a damaged row."""
    words = sum(is_word(cell.text) for cell in row)
    numbers = [cell.text for cell in row if is_number(cell.text)]
    if numbers and len(row) == width and (words == 1 or not all(map(is_integer, numbers))):
        return False
    return words >= max(len(numbers), 1)


def _is_size_line(rows: list[Row]) -> bool:
    """Whether the first line is `m n`, or `n` for a square, as Fortran and C programs often write."""
    first, *body = rows
    sizes = [cell.text for cell in first]
    if not body or len(sizes) > 2 or [sizes[0], sizes[-1]] != [str(len(body)), str(len(body[0]))]:
        return False
    if len(first) == len(body[0]) == 2 and not all(is_integer(cell.text) for row in body for cell in row):
        raise first[0].error(f"this may be the size of the matrix; delete the line, or write {sizes[0]}.0")
    return len(first) != len(body[0])


def _heads_an_index(rows: list[Row]) -> bool:
    """Whether the first row numbers every column but an index: pandas' `,0,1,2`, or `0 1 2` when printed."""
    first, *body = rows
    if not body or not _is_index(body):
        return False
    if len(first) == len(body[0]) - 1:
        return _count_start(first) == 0
    named = _INDEX_HEADING.fullmatch(first[0].text)
    return bool(named) and len(first) == len(body[0]) and _count_start(first[1:]) is not None


def _is_index(rows: list[Row]) -> bool:
    """Whether the first column can name the rows: by distinct words, or by integers in increasing order."""
    labels = [row[0].text for row in rows]
    if all(map(is_integer, labels)):
        return list(map(int, labels)) == sorted(set(map(int, labels)))
    return all(map(is_word, labels)) and len(set(labels)) == len(labels)


def _counts_floats(rows: list[Row]) -> bool:
    """Whether the first column counts the rows, and holds the only bare integers."""
    counts = _count_start([row[0] for row in rows]) is not None
    return counts and not any(is_integer(cell.text) for row in rows for cell in row[1:])


def _count_start(cells: Sequence[Cell]) -> int | None:
    """0 or 1 if the cells count up from there."""
    for start in 0, 1:
        if cells and all(cell.text == str(k) for k, cell in enumerate(cells, start)):
            return start
    return None


def _numbers_the_rest(rows: Sequence[Sequence[Cell]], what: str, notes: list[str]) -> bool:
    """Whether a first row `0 1 2 ...` or `1 2 3 ...` is labels. For a first column, pass the transpose.

    Nothing marks such labels, so the evidence is spelling and shape. A program that writes every entry with
    a point or an exponent did not write these as entries; where other entries are bare integers, it may have.
    """
    first, *body = rows
    start, n = _count_start(first), len(first)
    if start is None or not body or (start == 1 and n < 3):
        return False
    bare = {is_integer(cell.text) for row in body for cell in row}
    if bare == {False}:
        if (start == 0 and n > 1 and n + len(body) > 3) or (start == 1 and len(body) == n):
            return True
    elif len(rows) == n or (n < 3 if False in bare else start == 1 or len(body) < n):
        if start == 0 and max(n, len(rows)) > 2:
            notes.append(f"the first {what} counts up from 0, but was taken as entries, not labels")
        return False
    raise first[0].error(
        f"the first {what} counts up from {start}, so it may be labels or entries; "
        f"delete it, or write {start}.0 to keep it"
    )
