"""The syntax of one number, as NumPy, MATLAB, Octave, Fortran, Julia and spreadsheets write it."""

import re
from collections.abc import Sequence
from decimal import Decimal

from generators.files.cells import Cell

Number = tuple[Decimal, Decimal | None]
ZERO = Decimal(0)

# Fortran drops the letter from an exponent of three digits: 0.1234-100.
_UNSIGNED = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[edqf][-+]?\d{1,6})?|\d?\.\d+[-+][1-9]\d\d(?![\d.ij*e]))"
_REAL = rf"[-+]?{_UNSIGNED}"
_UNIT = r"\*?(?:im|i|j)"
_FLAGS = re.ASCII | re.IGNORECASE
_PAIR = re.compile(rf"\( *(?P<real>{_REAL}) *, *(?P<imag>{_REAL}) *\)", _FLAGS)
_SUM = re.compile(rf"(?P<real>{_REAL})(?: *(?P<imag>(?:\+-|[-+]) *{_UNSIGNED}){_UNIT})?", _FLAGS)
_IMAGINARY = re.compile(rf"(?P<real>)(?P<imag>{_REAL}){_UNIT}", _FLAGS)
_PARENTHESIZED = re.compile(r"(np\.(?:float|complex)\d+)?\(([^()]*)\)")
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dqf]|(?=[-+]))", _FLAGS)

_NOT_FINITE = re.compile(r"(?<![a-z])(?:nan|inf|infinity)(?:im|i|j)?(?![a-z])|\N{INFINITY}", re.IGNORECASE)
_MISSING = re.compile(r"na|n/a|null|none|missing", re.IGNORECASE)
_ELLIPSIS = re.compile(r"\.\.\.|[\N{HORIZONTAL ELLIPSIS}\N{VERTICAL ELLIPSIS}]")


def parse(cell: Cell) -> Number:
    """The exact real and imaginary parts of a cell; the latter is None if none is written."""
    match = _match(cell.text)
    if match is None:
        raise cell.error(_diagnose(cell.text))
    real, imag = match.group("real", "imag")
    return _decimal(real) if real else ZERO, _decimal(imag) if imag else None


def is_number(text: str) -> bool:
    """Whether the text is a number, with a decimal point or a decimal comma."""
    return bool(_match(text) or _match(text.replace(",", ".")))


def is_integer(text: str) -> bool:
    """Whether the text is a whole number with no point or exponent, as labels and sizes are written."""
    return re.fullmatch(r"[-+]?[0-9]{1,30}", text) is not None


def is_pair(text: str) -> bool:
    """Whether the text is a complex number in Fortran's form, (1.0,2.0)."""
    return _PAIR.fullmatch(text) is not None


def is_word(text: str) -> bool:
    """Whether the text can be part of a title or label. NaN and its kin cannot, or their row would vanish."""
    return text[:1].isalpha() and not (_NOT_FINITE.match(text) or _MISSING.fullmatch(text) or _match(text))


def check_last_entry(cells: Sequence[Cell], text: str, notes: list[str]) -> None:
    """Refuse a file that seems to stop inside its last number.

    What is left of a cut number is usually a number too. The evidence is a last line with no line end, and
    an entry shorter than the others allow: they all have one format, or are all written to full precision.
    """
    if len(cells) < 2 or not text.endswith(cells[-1].text):
        return
    *others, last = (len(cell.text.partition(".")[2]) for cell in cells)
    shortest, cell = min(others), cells[-1]
    one_format = len(others) > 1 and shortest == max(others) >= 4
    full_precision = shortest >= 12
    if (one_format and last < shortest) or (full_precision and last < shortest - 3):
        raise cell.error(f"the file seems truncated inside {cell.text!r}; if it is whole, add a line end")
    if full_precision and not one_format:
        notes.append(f"line {cell.line} has no line end; its last number taken as whole")


def _match(text: str) -> re.Match[str] | None:
    wrapped = _PARENTHESIZED.fullmatch(text)
    if wrapped is None:
        return _SUM.fullmatch(text) or _IMAGINARY.fullmatch(text)
    match = _PAIR.fullmatch(text) or _match(wrapped[2].strip(" "))
    # A real number in bare parentheses is how a spreadsheet's accounting format writes its negative.
    return match if match and (match["imag"] or wrapped[1]) else None


def _decimal(text: str) -> Decimal:
    return Decimal(_EXPONENT.sub("e", text.replace(" ", "").replace("+-", "-")))


def _diagnose(text: str) -> str:
    shown = repr(text if len(text) <= 60 else text[:57] + "...")
    if not text:
        return "the cell is empty"
    if _NOT_FINITE.search(text):
        return f"{shown} is not a finite number"
    if _ELLIPSIS.search(text):
        return f"{shown} stands for entries left out of a display; save the whole matrix to a file"
    if is_number(text.strip("()")):
        return f"{shown} is not a plain number; write it with a sign and a point, and no parentheses"
    return f"{shown} is not a number"
