"""Matrix Market files. SciPy's reader rounds to double precision, so this one exists to keep the digits."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from generators.files.cells import SPACE, Cell, Line, Row, numbered_lines, split
from generators.files.scalars import ZERO, check_last_entry, is_integer, parse
from generators.files.stored import StoredMatrix, check_shape

BANNER = re.compile(r"^[ \t]*%+ ?MatrixMarket[ \t]+(?:matrix|vector)\b.*", re.IGNORECASE | re.MULTILINE)

_VALUES_PER_ENTRY = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
# Whether the real and the imaginary part change sign across the diagonal.
_NEGATED = {"symmetric": (False, False), "hermitian": (False, True), "skew-symmetric": (True, True)}


def read_market(text: str) -> StoredMatrix:
    """Read a matrix in array or coordinate layout, and fill in the triangle that its symmetry implies."""
    coordinate, field, symmetry = _kind(text)
    lines = [line for line in numbered_lines(text) if not line.text.lstrip().startswith("%")]
    if not lines:
        raise ValueError("has no size line; the file is truncated")
    size_line, *entry_lines = lines
    m, n, *stated = map(_integer, _fields(size_line, 2 + coordinate))
    check_shape((m, n))
    if symmetry != "general" and m != n:
        raise size_line.error(f"a {symmetry} matrix must be square, not {m} x {n}")

    # The first stored row of each column: a triangle starts on the diagonal, or below it if that is zero.
    tops = [0 if symmetry == "general" else j + (symmetry == "skew-symmetric") for j in range(n)]
    count = stated[0] if coordinate else sum(m - top for top in tops)
    first_value = 2 * coordinate
    rows = [_fields(line, first_value + _VALUES_PER_ENTRY[field]) for line in entry_lines]
    if len(rows) != count:
        cause = "the file is truncated" if len(rows) < count else "the size line is wrong"
        raise lines[-1].error(f"the file ends after {len(rows)} entries, but announces {count}; {cause}")
    notes = ["the file gives only a pattern; its entries taken as 1"] if field == "pattern" else []
    check_last_entry([cell for row in rows for cell in row[first_value:]], text, notes)

    by_columns = ((i, j) for j, top in enumerate(tops) for i in range(top, m))
    places = _coordinates(rows, m, n, symmetry) if coordinate else by_columns
    parts = np.full((2 if field == "complex" else 1, m, n), ZERO, dtype=object)
    for (i, j), row in zip(places, rows, strict=True):
        entry = [_real(cell) for cell in row[first_value:]] or [Decimal(1)]
        if symmetry != "general":
            signs = zip(entry, _NEGATED[symmetry], strict=False)
            mirrored = [value.copy_negate() if negated and value else value for value, negated in signs]
            if i == j and mirrored != entry:
                raise row[-1].error(f"a {symmetry} matrix cannot have this entry on its diagonal")
            parts[:, j, i] = mirrored
        parts[:, i, j] = entry
    return StoredMatrix(parts[0], parts[1] if field == "complex" else None, tuple(notes))


def _kind(text: str) -> tuple[bool, str, str]:
    """Whether the layout is coordinate, the field and the symmetry."""
    banner = BANNER.search(text)
    if banner is None:
        raise ValueError("has no '%%MatrixMarket matrix' banner; add it, or rename a plain table to .txt")
    match banner[0].lower().split()[-4:]:
        case ["matrix", "array" | "coordinate" as layout, field, symmetry] if (
            field in _VALUES_PER_ENTRY and symmetry in ("general", *_NEGATED)
        ):
            return layout == "coordinate", field, symmetry
    raise ValueError(f"the banner {banner[0].strip()!r} names no known kind of matrix")


def _coordinates(rows: list[Row], m: int, n: int, symmetry: str) -> Iterator[tuple[int, int]]:
    """Zero-based places. A repeated one is refused: some programs add the values, others keep the last."""
    seen: dict[tuple[int, int], int] = {}
    for row in rows:
        i, j = map(_integer, row[:2])
        for cell, index, size in (row[0], i, m), (row[1], j, n):
            if not 1 <= index <= size:
                raise cell.error(f"the index {index} is outside 1 to {size}")
        line = seen.setdefault((i, j) if symmetry == "general" or i >= j else (j, i), row[0].line)
        if line != row[0].line:
            raise row[0].error(f"the entry ({i}, {j}) is already given by line {line}")
        yield i - 1, j - 1


def _fields(line: Line, count: int) -> Row:
    row = split(line, SPACE)
    if len(row) != count:
        place = Cell("", line.number, min(len(row), count) + 1)
        raise place.error(f"the line has {len(row)} fields, but needs {count}")
    return row


def _integer(cell: Cell) -> int:
    if not is_integer(cell.text):
        raise cell.error(f"{cell.text!r} is not a whole number")
    return int(cell.text)


def _real(cell: Cell) -> Decimal:
    real, imag = parse(cell)
    if imag is not None:
        raise cell.error(f"{cell.text!r} is not a real number")
    return real
