"""One worker process that may hang, crash or run out of memory at the cost of one case."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
import scipy.linalg
from pebble import ProcessExpired, ProcessPool
from threadpoolctl import threadpool_limits

from experiments.runner.case import Case, Outcome
from experiments.runner.execute import execute

_STARTING = threading.Lock()
_CLEAN_EXIT = 256


class Limits(NamedTuple):
    #: Seconds for one case.
    timeout: float | None
    #: Bytes for one process, beyond what it holds when idle.
    memory: int | None
    #: BLAS threads. One makes the values independent of the number of workers; None leaves the default.
    threads: int | None


class _Process(SpawnProcess):
    def start(self) -> None:
        """Start without running the caller's script again, and even inside a daemon such as a Dask worker."""
        with _STARTING:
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
    Process = _Process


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
        self._limits = limits
        self._pool: ProcessPool | None = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, case: Case) -> Outcome:
        timeout = self._limits.timeout
        with self._lock:
            if self._closed:
                return crashed("the run was stopped")
            if self._pool is None:
                self._pool = ProcessPool(1, initializer=_initialize, initargs=(self._limits,), context=_Context())
            self._future = future = self._pool.schedule(execute, (case,), timeout=timeout)
        try:
            return future.result()
        except TimeoutError:
            return Outcome("timeout", detail=f"no result within {timeout:g} s")
        except ProcessExpired as error:
            code = error.exitcode % _CLEAN_EXIT if error.exitcode > 0 else error.exitcode
            how = (
                f"was killed by signal {-code} ({signal.strsignal(-code)})"
                if code < 0
                else f"exited with status {code}"
            )
            return crashed(f"the process {how}")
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
