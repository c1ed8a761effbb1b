"""Sending cases to a Dask cluster. Each task runs its case in a child process, as a local run does."""

import atexit
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from experiments.runner.case import Case, Outcome
from experiments.runner.process import Limits, Worker, crashed
from experiments.runner.provenance import fingerprint, numerical_libraries

CONNECT_SECONDS = 5
_this_thread = threading.local()


def _run_remotely(case: Case, run: str, limits: Limits, expected: str, libraries: dict[str, str]) -> Outcome:
    if fingerprint() != expected:
        raise ValueError(
            f"a cluster worker has other code or libraries ({numerical_libraries()}) than this machine "
            f"({libraries}); install the same csd-testbed, NumPy, SciPy and mpmath on both"
        )
    if getattr(_this_thread, "run", None) != run:  # An earlier run's process has that run's modules loaded.
        if hasattr(_this_thread, "worker"):
            _this_thread.worker.close()
        _this_thread.run, _this_thread.worker = run, Worker(limits)
        atexit.register(_this_thread.worker.close)
    return _this_thread.worker.run(case)


class _Remote(Future[Outcome]):
    """A Dask task as a standard future.

    The result is fetched by whoever asks for it. Fetched in Dask's callback thread, it could block the exit
    of the program after the scheduler is lost.
    """

    def __init__(self, task: Any) -> None:
        super().__init__()
        self._task = task
        task.add_done_callback(lambda _: self.set_result(Outcome()))

    def result(self, timeout: float | None = None) -> Outcome:
        from distributed import KilledWorker

        try:
            return self._task.result(timeout)
        except KilledWorker:
            return crashed("several cluster workers died while running this case")
        except ValueError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ConnectionError(f"the cluster failed ({cause}); finished cases are kept") from None
        finally:
            self._task.release()


@contextmanager
def connect(address: str, limits: Limits) -> Iterator[tuple[Callable[[Case], Future[Outcome]], Callable[[], int]]]:
    """A function that submits a case, and one that says how many may be under way."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install csd-testbed with the extra 'cluster'") from None
    for name in ("distributed", "distributed.client"):  # they would repeat our errors as tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    lost = ConnectionError(f"lost the Dask scheduler at {address}; finished cases are kept")
    threads, checked = -1, 0.0

    def submit(case: Case) -> Future[Outcome]:
        if client.status != "running":
            raise lost
        arguments = case, client.id, limits, fingerprint(), numerical_libraries()
        return _Remote(client.submit(_run_remotely, *arguments, pure=False))

    def window() -> int:
        nonlocal threads, checked
        if client.status != "running":
            raise lost
        if time.monotonic() - checked > 2:
            try:
                before, threads, checked = threads, sum(client.nthreads().values()), time.monotonic()
            except OSError:
                raise lost from None
            if before and not threads:
                print("The cluster has no workers; waiting for one.", file=sys.stderr)
        return 4 * max(threads, 4)

    try:
        yield submit, window
    finally:
        client.close()
