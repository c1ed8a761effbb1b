"""Lines and cells that remember where they stood, and the cutting of a line into cells."""

import re
from statistics import mode
from typing import NamedTuple

SPACE = " "

_QUOTED = r""""[^"]*"|'[^']*'"""
_GROUP = re.compile(rf"{_QUOTED}|\([^()]*\)")
_IMAGINARY = r"[\d.][\d.,]*(?:[eEdDf][-+]?\d+)?\*?(?:im|[ijIJ])\b"
# As in MATLAB, a sign with a space after it joins the two parts of a number, so `1 -2i` is two entries.
_SPACED_CELL = re.compile(rf"(?:{_GROUP.pattern}|\S)+(?:(?: +[-+]|(?<=[-+])) +{_IMAGINARY})?")


class Line(NamedTuple):
    """A line of the file, numbered from 1."""

    number: int
    text: str

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}: {cause}")


class Cell(NamedTuple):
    """An entry or a label. Its column counts cells, not characters, as a spreadsheet does."""

    text: str
    line: int
    column: int

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.line}, column {self.column}: {cause}")


Row = list[Cell]


def numbered_lines(text: str) -> list[Line]:
    """The lines that are not blank."""
    return [Line(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def mask_groups(text: str) -> str:
    """Fill quotes and parentheses with zeros, so that a delimiter inside them is not taken for one."""
    return _GROUP.sub(lambda group: "0" * len(group[0]), text)


def split(line: Line, delimiter: str, first_column: int = 1) -> Row:
    """Cut a line at a delimiter, or at runs of white space for `SPACE`, and unquote the cells."""
    if delimiter == SPACE:
        texts = _SPACED_CELL.findall(line.text)
    else:
        texts, start = [], 0
        for piece in mask_groups(line.text).split(delimiter):
            texts.append(line.text[start : start + len(piece)].strip())
            start += len(piece) + 1
    return [Cell(_unquote(text), line.number, column) for column, text in enumerate(texts, first_column)]


def check_rectangular(rows: list[Row]) -> None:
    """Refuse rows of different lengths, at the first cell that is missing or left over."""
    width = mode(map(len, rows))
    model = next(row for row in rows if len(row) == width)
    for row in rows:
        if len(row) != width:
            place = row[width] if len(row) > width else row[-1]._replace(column=row[-1].column + 1)
            raise place.error(f"the row has {len(row)} entries, but line {model[0].line} has {width}")


def _unquote(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return text[1:-1].strip() if quoted else text
