"""A clock that stands still while this process is suspended or asleep, and a way to say what takes long."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

#: A thread reads the clock this often. A longer pause than the second is time that the process did not have.
TICK, LONGEST_PAUSE = 0.05, 0.3
#: Work that takes longer than this says what it is.
PATIENCE = 0.7


class _Clock:
    def __init__(self) -> None:
        self._lock, self._thread = threading.Lock(), threading.Thread(target=self._tick, daemon=True)
        self._seconds, self._last = 0.0, time.monotonic()

    def _tick(self) -> None:
        while True:
            time.sleep(TICK)
            self()

    def __call__(self) -> float:
        with self._lock:
            if self._thread.ident is None:
                self._thread.start()
            now = time.monotonic()
            self._seconds += min(now - self._last, LONGEST_PAUSE)
            self._last = now
            return self._seconds


awake_seconds = _Clock()


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def announced(text: str, patience: float = PATIENCE) -> Iterator[None]:
    """Say the text on standard error, unless the block ends before anyone could wonder."""
    timer = threading.Timer(patience, say, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
