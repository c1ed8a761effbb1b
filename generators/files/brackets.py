"""Bracketed literals: `[1 2; 3 4]` from MATLAB and Julia, `[[1, 2], [3, 4]]` from Python and NumPy."""

import re

from generators.files.cells import SPACE, Cell, Line, Row, check_rectangular, mask_groups, split

_OPENING = re.compile(
    r"\s*(?P<name>[^\W\d]\w*\s*=\s*)?"
    r"(?:(?P<call>(?:\w+\.)?(?:array|matrix|Matrix|tensor)\(\s*)|(?:Float|Int|Complex)[\w{}]*)?"
    r"(?=\[\s*(?:$|[-+.\d(\[\]'\"%#]|np\.|(?i:nan|inf)))"
)
# Anything else after the brackets, such as a transpose or a divisor, would change the matrix.
_CLOSING = re.compile(r"\s*(?:,\s*dtype=[\w.'<>]+\s*)?\)?\s*[;,]?\s*")
# NumPy pads a real part to align the columns: `0.5 -0.25j` is one entry.
_NUMPY_PADDING = re.compile(r"(?<=[\d.]) +(?=[-+]\d+\.\d*(?:e[-+]\d+)?j)")
_NUMPY_LINE_WIDTH = 75


def opens_brackets(text: str) -> bool:
    """Whether a literal starts on this line, perhaps after a name, a constructor or a Julia type."""
    return _OPENING.match(text) is not None


def read_brackets(lines: list[Line], notes: list[str]) -> list[Row]:
    """The rows of the literal that starts on the first line."""
    opening = _OPENING.match(lines[0].text)
    assert opening is not None
    lists, nested = _innermost_lists([lines[0]._replace(text=lines[0].text[opening.end() :]), *lines[1:]])
    matlab = len(lists) == 1 and not nested and not opening["call"]
    if matlab and (opening["name"] or len(lists[0]) > 1 or ";" in lists[0][0].text):
        rows = _matlab_rows(lists[0])
        if not opening["name"]:
            _check_not_wrapped(lists[0], rows)
    else:
        rows = [_python_row(pieces) for pieces in lists]
        if len(rows) == 1 and not nested:
            rows = [[cell] for cell in rows[0]]
            notes.append("a 1-D list taken as one column")
    if not rows or not all(rows):
        raise lines[0].error("a pair of brackets is empty")
    check_rectangular(rows)
    return rows


def _innermost_lists(lines: list[Line]) -> tuple[list[list[Line]], bool]:
    """The text inside each innermost pair of brackets, line by line, and whether an outer pair holds them."""
    lists: list[list[Line]] = []
    depth, nested, inside = 0, False, False
    for line in lines:
        for token in re.findall(r"[\[\]]|[^\[\]]+", line.text):
            if token == "[":
                if inside:
                    _check_between(lists.pop())
                depth, inside = depth + 1, True
                if depth > 2:
                    raise line.error("brackets are nested three deep; a matrix has 2 dimensions")
                if depth == 1 and nested:
                    raise line.error("a second matrix starts here; keep one, or name each, as in A = [...]")
                nested |= depth == 2
                lists.append([])
            elif token == "]" and depth:
                depth, inside = depth - 1, False
            elif inside:
                lists[-1].append(Line(line.number, token))
            elif depth or not _CLOSING.fullmatch(token):
                _check_between([Line(line.number, token)])
    if depth:
        column = len(_cells(lists[-1][-1])) + 1 if inside and lists[-1] else 1
        raise Cell("", lines[-1].number, column).error("a bracket is never closed; the file is truncated")
    return [pieces or [lines[0]._replace(text="")] for pieces in lists], nested


def _check_between(pieces: list[Line]) -> None:
    for piece in pieces:
        if text := piece.text.strip(" \t,;"):
            cause = "stands for rows left out" if text == "..." else "stands outside the rows"
            raise piece.error(f"{text[:40]!r} {cause}; the file should hold every entry as a plain number")


def _cells(piece: Line, first_column: int = 1) -> Row:
    text = piece.text.strip().removesuffix(",")
    return split(Line(piece.number, text), "," if "," in mask_groups(text) else SPACE, first_column)


def _python_row(pieces: list[Line]) -> Row:
    """One list, over however many lines it is wrapped."""
    row: Row = []
    for number, text in pieces:
        row += _cells(Line(number, _NUMPY_PADDING.sub("", text)), len(row) + 1)
    return row


def _matlab_rows(pieces: list[Line]) -> list[Row]:
    """A row ends at a semicolon, or at a line end with no `...` before it."""
    rows: list[Row] = [[]]
    for number, text in pieces:
        if re.search(r";;\s*[^\s;]", text):
            raise Line(number, text).error("';;' joins columns in Julia but rows in MATLAB; write row by row")
        for part in text.rstrip().split(";"):
            rows[-1] += _cells(Line(number, part.removesuffix("...")), len(rows[-1]) + 1)
            if not part.endswith("..."):
                rows.append([])
    return [row for row in rows if row]


def _check_not_wrapped(pieces: list[Line], rows: list[Row]) -> None:
    """Refuse lines that may be MATLAB's rows or one vector, broken where Python or NumPy would break it."""
    if len(rows) < 2 or any(";" in piece.text for piece in pieces):
        return
    first = pieces[0].text
    room = _NUMPY_LINE_WIDTH - len(f"[{first}]")
    if first.rstrip().endswith(",") or 0 <= room <= len(first) / len(rows[0]) + 1:
        raise pieces[0].error(
            "the lines may be rows or one wrapped vector; end rows with ';', or put the vector on one line"
        )
