"""Progress on standard error: a bar on a terminal, and otherwise a line at once and another now and then."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from experiments.runner.clock import awake_seconds, say

SECONDS_BETWEEN_LINES = 15


def _in_lines(name: str, total: int, done: int) -> Callable[[], None]:
    say(f"{name}: running {total - done} of {total} cases.")
    last = awake_seconds()

    def advance() -> None:
        nonlocal done, last
        done += 1
        if awake_seconds() - last > SECONDS_BETWEEN_LINES:
            say(f"{name}: {done} of {total} cases done.")
            last = awake_seconds()

    return advance


@contextmanager
def progress(name: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    """A function to call after each case."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _in_lines(name, total, done)
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, redirect_stdout=False, refresh_per_second=4) as bars:
        bar = bars.add_task(name, total=total, completed=done)
        yield lambda: bars.advance(bar)
