"""From bytes to plain text, so that no later step meets an encoding, a CRLF or a typographic sign."""

import codecs
import locale
import re
from typing import IO

from generators.files.stored import MAX_TEXT_BYTES

# The first match wins, and the mark of UTF-32 starts like that of UTF-16. Unmarked UTF-16 shows in its zeros.
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE + b"|" + codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE + b"|" + codecs.BOM_UTF16_BE: "utf-16",
    rb"([^\x00]\x00){2}": "utf-16-le",
    rb"(\x00[^\x00]){2}": "utf-16-be",
}
_PLAIN = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{FIGURE SPACE}\N{IDEOGRAPHIC SPACE}", " ")
    | dict.fromkeys("\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}", '"')
    | dict.fromkeys("\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}", "")
    | {"\r": "\n"}
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_DOS_END_OF_FILE = "\x1a"


def decoded(data: bytes) -> str:
    """From UTF-8, UTF-16, UTF-32 or a Windows code page: this machine's own, or else the Western one."""
    encoding = next((name for start, name in _WIDE_ENCODINGS.items() if re.match(start, data)), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on the characters of a number, so a wrong one can garble only names and comments.
        code_page = locale.getencoding() if locale.getencoding().startswith("cp") else "cp1252"
        return data.decode(code_page if encoding == "utf-8" else encoding, errors="replace")


def decode(stream: IO[bytes], size: int) -> str:
    """The text in a stream of `size` bytes."""
    if size > MAX_TEXT_BYTES:
        raise ValueError(f"is past the limit of {MAX_TEXT_BYTES >> 20} MiB for text; save it as .npy or .mat")
    text = decoded(stream.read()).replace("\r\n", "\n").translate(_PLAIN).rstrip(_DOS_END_OF_FILE)
    if _CONTROL.search(text):
        raise ValueError("is neither text nor a .npy, .npz or .mat file")
    return text
