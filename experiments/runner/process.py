"""One worker process that may hang, crash or run out of memory at the cost of one case."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import psutil
import scipy.linalg
from pebble import ProcessExpired, ProcessPool
from threadpoolctl import threadpool_limits

from experiments.runner.case import Case, Outcome
from experiments.runner.clock import awake_seconds
from experiments.runner.execute import execute
from experiments.runner.provenance import ACCELERATE_THREADS
from experiments.runner.systems import ending

_STARTING = threading.Lock()
#: Stands for exit status 0, and is no exit code on any system.
_CLEAN_EXIT = 2**40
#: How often a case with a time limit is looked at, in seconds.
_POLL = 0.1


class Limits(NamedTuple):
    #: Seconds for one case.
    timeout: float | None
    #: Bytes for one process, beyond what it holds when idle.
    memory: int | None
    #: BLAS threads. One makes the values independent of the number of workers; None leaves the default.
    threads: int | None


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    earlier = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(earlier)


class _Process(SpawnProcess):
    #: What must be set before the process loads its libraries.
    settings: dict[str, str]

    def start(self) -> None:
        """Start without running the caller's script again, and even inside a daemon such as a Dask worker."""
        with _STARTING, _environment(self.settings):
            me = multiprocessing.current_process()
            main, daemon = sys.modules["__main__"], me.daemon
            sys.modules["__main__"], me.daemon = ModuleType("__main__"), False
            if hasattr(signal, "pthread_sigmask"):  # The child inherits this: Ctrl-C is for the parent to handle.
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                super().start()
            finally:
                sys.modules["__main__"], me.daemon = main, daemon

    @property
    def exitcode(self) -> int | None:
        """Never 0: Pebble would take that for a planned exit, and wait for the case for ever."""
        code = super().exitcode
        return _CLEAN_EXIT if code == 0 else code


class _Context(SpawnContext):
    """Pebble makes its processes through this."""

    def __init__(self, threads: int | None) -> None:
        self._settings = {ACCELERATE_THREADS: str(threads)} if threads else {}
        self._latest: _Process | None = None

    def Process(self, *arguments: Any, **options: Any) -> _Process:  # type: ignore[override]
        self._latest = _Process(*arguments, **options)
        self._latest.settings = self._settings
        return self._latest

    @property
    def is_suspended(self) -> bool:
        with suppress(psutil.Error, ValueError):
            pid = self._latest and self._latest.pid
            return bool(pid) and psutil.Process(pid).status() == psutil.STATUS_STOPPED
        return False


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _initialize(limits: Limits) -> None:
    os.dup2(2, 1)  # what a method prints must not mix with the results on standard output
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    threadpool_limits(limits.threads)
    if limits.threads:  # for libraries that a user's method loads later
        os.environ["OMP_NUM_THREADS"] = str(limits.threads)
    if sys.platform == "linux":
        import ctypes
        import resource

        # The thread above cannot run while a method hangs holding the interpreter lock; the kernel can.
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
        if limits.memory:
            # OpenBLAS waits for ever for a buffer that it cannot get, so both copies take theirs first.
            square = np.ones((256, 256))
            scipy.linalg.blas.dgemm(1, square @ square, square)
            idle = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
            with suppress(ValueError, OverflowError):  # a lower limit is in force already, or this one is none
                resource.setrlimit(resource.RLIMIT_DATA, (idle + limits.memory,) * 2)


def crashed(detail: str) -> Outcome:
    return Outcome("crashed", detail=detail, repeatable=False)  # the machine may be to blame


class Worker:
    """Runs one case at a time in its own process, which it replaces when that dies."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._context = limits, _Context(limits.threads)
        self._pool: ProcessPool | None = None
        self._closed = False
        self._lock = threading.Lock()

    def _awaited(self, future: "Future[Outcome]") -> Outcome:
        """Only time that the worker had counts: none from before its start, and none while it was suspended."""
        limit, used, start = self._limits.timeout, 0.0, awake_seconds()
        while limit is None or used < limit:
            was_running, before = future.running(), awake_seconds()
            with suppress(TimeoutError):
                outcome = future.result(limit and min(_POLL, limit))
                return replace(outcome, seconds=min(outcome.seconds, awake_seconds() - start))
            if was_running and not self._context.is_suspended:
                used += awake_seconds() - before
        if not future.cancel():  # which ends the process
            return future.result()
        return Outcome("timeout", detail=f"no result within {limit:g} s")

    def run(self, case: Case) -> Outcome:
        with self._lock:
            if self._closed:
                return crashed("the run was stopped")
            if self._pool is None:
                self._pool = ProcessPool(1, initializer=_initialize, initargs=(self._limits,), context=self._context)
            self._future = future = self._pool.schedule(execute, (case,))
        try:
            return self._awaited(future)
        except ProcessExpired as error:
            return crashed(f"the process {ending(0 if error.exitcode == _CLEAN_EXIT else error.exitcode)}")
        except BrokenExecutor:
            self._stop()
            return crashed("the process died")

    def _stop(self) -> None:
        with self._lock:
            if self._pool is not None:
                self._pool.stop()
                self._pool.join()
                self._future.cancel()
                self._pool = None

    def close(self) -> None:
        self._closed = True
        self._stop()
