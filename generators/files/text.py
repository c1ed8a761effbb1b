"""A text file as a whole: its comments, its variables, and the step from cells to a matrix."""

import re
from decimal import MAX_PREC, Decimal, localcontext

import numpy as np

from generators.files.brackets import opens_brackets, read_brackets
from generators.files.cells import Line, Row, numbered_lines
from generators.files.display import check_announced_shape, check_octave_type, read_display
from generators.files.labels import skip_titles
from generators.files.scalars import ZERO, check_last_entry, is_pair, parse
from generators.files.stored import StoredMatrix, check_shape, check_unnamed, choose_variable

# Spreadsheets write #N/A, #DIV/0! and ### for bad cells, # to head an index and 50% for a half. As comments
# they would silently take entries with them.
_MARKER = r"(?:#(?![A-Z][A-Z/0]+[!?]|N/A|NV\b|#*[,;]|##+\t)|%|!|//)"
_PROMPT = r">>|julia>|octave:\d+>|```"
_COMMENT = re.compile(rf"^\s*(?:{_MARKER}|{_PROMPT}).*|(?<=[\s;\]]){_MARKER}(?=.{{0,80}}[^\W\d]).*")
_NAME = re.compile(r"\s*(?:# name: (\w+)\s*$|([^\W\d]\w*)\s*=)")


def read_text(text: str, variable: str | None) -> StoredMatrix:
    """Read a table, a pasted display or a bracketed literal."""
    notes: list[str] = []
    section = _section(numbered_lines(text), variable, notes)
    check_octave_type(section)
    lines = _without_comments(section)
    start = next((k for k, line in enumerate(lines) if opens_brackets(line.text)), None)
    scale = 0
    if start is None:
        rows, scale = read_display(lines, notes)
    else:
        skip_titles(lines[:start], notes)
        rows = read_brackets(lines[start:], notes)
    shape = len(rows), len(rows[0])
    check_shape(shape)
    _check_not_sparse(rows)

    cells = [cell for row in rows for cell in row]
    real, imag = zip(*map(parse, cells), strict=True)
    check_last_entry(cells, text, notes)
    check_announced_shape(section, shape)
    parts = [real] if all(value is None for value in imag) else [real, [value or ZERO for value in imag]]
    arrays = np.array(parts, dtype=object).reshape(-1, *shape)
    if scale:
        with localcontext(prec=MAX_PREC):
            arrays *= Decimal(1).scaleb(scale)
    return StoredMatrix(arrays[0], arrays[1] if len(parts) == 2 else None, tuple(notes))


def _section(lines: list[Line], variable: str | None, notes: list[str]) -> list[Line]:
    """The lines of the chosen variable, which start at `A =`, `A = [` or Octave's `# name: A`."""
    names, starts = [], []
    for k, line in enumerate(lines):
        name = _NAME.match(line.text)
        if name and (opens_brackets(line.text) or not line.text[name.end() :].strip()):
            names.append(name[1] or name[2])
            starts.append(k)
    if not names:
        check_unnamed(variable)
        return lines
    skip_titles(_without_comments(lines[: starts[0]]), notes)
    k = names.index(choose_variable(names, variable))
    section = lines[starts[k] : [*starts, len(lines)][k + 1]]
    return section if opens_brackets(section[0].text) else section[1:]


def _without_comments(lines: list[Line]) -> list[Line]:
    stripped = (Line(number, _COMMENT.sub("", text)) for number, text in lines)
    return [line for line in stripped if line.text.strip()]


def _check_not_sparse(rows: list[Row]) -> None:
    """MATLAB and SciPy show a sparse entry as `(1,2)  0.5`, whose first half reads as a Fortran complex."""
    if len(rows[0]) == 2 and all(is_pair(place.text) and not is_pair(value.text) for place, value in rows):
        raise rows[0][0].error("this is the display of a sparse matrix; save it as .mat or Matrix Market")
