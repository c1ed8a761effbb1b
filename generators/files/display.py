"""What MATLAB, Octave and Julia print around a table: a scale factor, blocks of columns, a type, a size."""

import re

from generators.files.cells import Line, Row
from generators.files.labels import skip_titles
from generators.files.table import read_table

_SCALE = re.compile(r"\s*1\.0+e([-+]\d{1,3})\s*\*\s*")
_BLOCK = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) (\d+))?:?\s*")
_OCTAVE_OTHER_TYPE = re.compile(
    r"# ndims: |# type: (?:.*(?:diagonal|permutation|sparse).* matrix|(?:double_)?range|cell|.*struct)\s*$"
)
_SIZE = re.compile(
    r"# rows: (?P<octave_rows>\d+)\s*|# columns: (?P<octave_columns>\d+)\s*"
    r"|\s*(?P<rows>\d+)\N{MULTIPLICATION SIGN}(?P<columns>\d+) \S+[{(].*:\s*"
)


def read_display(lines: list[Line], notes: list[str]) -> tuple[list[Row], int]:
    """The rows of a table, and the power of ten that multiplies them."""
    scale = 0
    for k, line in enumerate(lines):
        if factor := _SCALE.fullmatch(line.text):
            skip_titles(lines[:k], notes)
            scale, lines = int(factor[1]), lines[k + 1 :]
            notes.append(f"line {line.number} taken as a common scale factor, 1e{scale}")
            break

    headings = {k: heading for k, line in enumerate(lines) if (heading := _BLOCK.fullmatch(line.text))}
    if not headings:
        return read_table(lines, notes), scale
    skip_titles(lines[: min(headings)], notes)
    rows: list[Row] = []
    for (start, heading), stop in zip(headings.items(), [*headings, len(lines)][1:], strict=True):
        block = read_table(lines[start + 1 : stop], notes, labelled=False) if start + 1 < stop else [[]]
        rows = rows or [[] for _ in block]
        first, last = int(heading[1]), int(heading[2] or heading[1])
        if first != len(rows[0]) + 1:
            raise lines[start].error(f"the block starts at column {first}, not {len(rows[0]) + 1}")
        if (len(block), len(block[0])) != (len(rows), last - first + 1):
            raise lines[start].error(f"the block should be {len(rows)} x {last - first + 1}, but is not")
        rows = [left + right for left, right in zip(rows, block, strict=True)]
    notes.append(f"{len(headings)} blocks of columns joined side by side")
    return rows, scale


def check_octave_type(lines: list[Line]) -> None:
    """Refuse Octave's diagonal, permutation, sparse and N-d types, whose lines are not rows of the matrix."""
    for line in lines:
        if _OCTAVE_OTHER_TYPE.match(line.text):
            raise line.error(f"Octave's {line.text.strip('# ')!r} is not read as text; save full(A) with -v7")


def check_announced_shape(lines: list[Line], shape: tuple[int, int]) -> None:
    """Hold a table to the size that Octave or Julia states above it, which exposes a loss of whole rows."""
    for line in lines:
        size = _SIZE.fullmatch(line.text)
        for axis, found in zip(("rows", "columns"), shape, strict=True):
            stated = size and (size[axis] or size[f"octave_{axis}"])
            if stated and int(stated) != found:
                raise line.error(f"{stated} {axis} are announced, but {found} follow")
