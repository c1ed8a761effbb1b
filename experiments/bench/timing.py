"""Timing a contest of the benchmark, which the family of a case names."""

import statistics
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from threadpoolctl import ThreadpoolController

from experiments.bench.contests import CONTESTS
from experiments.bench.contests.entry import Entry
from experiments.runner.case import Case, Outcome
from generators.draw import Draw
from testbed.precision.native import FLOAT64

#: The entries take turns at warm loops of this many seconds, until the contest has taken the second, or had its rounds.
LOOP, SECONDS, ROUNDS = 0.08, 3, 4
#: A call that takes longer than this needs no other before it to be warm.
LONG = 0.25


def _traced(run: Callable[[], Any]) -> tuple[Any, int]:
    """NumPy reports its arrays to tracemalloc, and every LAPACK workspace here is one of them."""
    tracemalloc.start()
    try:
        return run(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _first_call(entry: Entry, input_bytes: int) -> tuple[dict[str, float], float]:
    """Its errors and its memory, and its time."""
    start = time.perf_counter()
    result, peak = _traced(entry.run) if input_bytes else (entry.run(), 0)
    seconds = time.perf_counter() - start
    return entry.errors(result) | ({"memory": peak / input_bytes} if input_bytes else {}), seconds


def _warm_loop(run: Callable[[], Any]) -> list[float]:
    times: list[float] = []
    while sum(times) < LOOP or (len(times) < 2 and times[0] < LONG):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return times[1:] or times


def compare(case: Case) -> Outcome:
    """Each entry's median time at its better number of threads, its memory and its errors.

    The case's method is `all`; or `alone`, which omits the peer. With ` as set`, the threads are not varied.
    """
    contest = CONTESTS[case.family](case.n, Draw.seeded(case.seed, f"bench {case.n}", FLOAT64, case.complex))
    entries = {name: x for name, x in contest.entries.items() if name != "peer" or not case.method.startswith("alone")}
    blas = ThreadpoolController().select(user_api="blas")
    most = max((pool["num_threads"] for pool in blas.info()), default=1)
    counts = sorted({1, most}) if contest.is_threaded and not case.method.endswith("as set") else [most]
    values, times = dict[str, float](), defaultdict[tuple[str, int], list[float]](list)
    for name, entry in entries.items():
        measured, seconds = _first_call(entry, contest.input_bytes)
        values |= {f"{metric}/{name}": float(value) for metric, value in measured.items()}
        if seconds > SECONDS:  # too long to repeat
            times[name, most].append(seconds)
    once = set(times)
    start = time.perf_counter()
    for _ in range(ROUNDS):
        for name, threads in [(name, threads) for name in entries for threads in counts if (name, threads) not in once]:
            with blas.limit(limits=threads):
                times[name, threads] += _warm_loop(entries[name].run)
        if time.perf_counter() - start > SECONDS:
            break
    for name in entries:
        seconds, threads = min((statistics.median(times[name, threads]), threads) for threads in counts)
        values |= {f"seconds/{name}": seconds, f"threads/{name}": threads}
    return Outcome(values=values)
