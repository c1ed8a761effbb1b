"""Where Windows differs: quoting, file names and exit codes."""

import re
import shlex
import signal
import sys

#: From here on, a Windows exit code is that of an exception.
_FIRST_EXCEPTION = 0x80000000
_EXCEPTIONS = {0xC0000005: "access violation", 0xC00000FD: "stack overflow", 0xC0000409: "abort or buffer overrun"}
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(?=\.|$)", re.IGNORECASE)


def _for_windows(word: str) -> str:
    """Double quotes serve both cmd and PowerShell. Backslashes double only before a quote."""
    if re.fullmatch(r"[\w./\\:+=-]+", word):
        return word
    escaped = re.sub(r'(\\*)("|$)', lambda match: match[1] * 2 + ('\\"' if match[2] else ""), word)
    return f'"{escaped}"'


def command_line(words: list[str]) -> str:
    """Quoted for the user's shell."""
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def folder_name(name: str) -> str:
    """The name, with whatever some system forbids in a file name replaced."""
    name = re.sub(r'[<>:"|?*]|[. ]$', "_", name)
    return name[: device.end(1)] + "_" + name[device.end(1) :] if (device := _DEVICE.match(name)) else name


def ending(code: int) -> str:
    """How a process ended, by its exit code."""
    if -signal.NSIG < code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    code %= 2**32
    if code >= _FIRST_EXCEPTION:
        return f"exited with status 0x{code:08X}" + (f" ({_EXCEPTIONS[code]})" if code in _EXCEPTIONS else "")
    return f"exited with status {code}"
