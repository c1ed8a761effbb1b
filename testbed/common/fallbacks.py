"""How a kernel, which knows no method and no `Diagnostics`, reports that another routine had to stand in."""

from collections.abc import Callable
from contextvars import ContextVar

#: Whoever is told of a fallback in this thread.
LISTENER = ContextVar[Callable[[str], None] | None]("listener", default=None)


def report_fallback(text: str) -> None:
    if listener := LISTENER.get():
        listener(text)
