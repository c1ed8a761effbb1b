"""Timing a contest of the benchmark. The family of a case names the contest, and its entries take turns."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

from experiments.bench.contests import CONTESTS
from experiments.runner.case import Case, Outcome
from generators.draw import Draw
from testbed.precision.native import FLOAT64

#: Rounds go on until a contest has taken this long, or has had MAX_ROUNDS.
SECONDS, MAX_ROUNDS = 8, 30


def _peak_bytes(run: Callable[[], Any]) -> tuple[Any, int]:
    """NumPy reports its arrays to tracemalloc, and every LAPACK workspace here is one of them."""
    tracemalloc.start()
    try:
        return run(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def compare(case: Case) -> Outcome:
    """The median time of each entry, its peak memory over the input's, and its errors. `alone` omits the peer."""
    contest = CONTESTS[case.family](case.n, Draw.seeded(case.seed, f"bench {case.n}", FLOAT64, case.complex))
    entries = {name: entry for name, entry in contest.entries.items() if (name, case.method) != ("peer", "alone")}
    values, times = dict[str, float](), {name: list[float]() for name in entries}
    start = time.perf_counter()
    for round_number in range(MAX_ROUNDS):
        for name, entry in entries.items():
            traced = round_number == 0 and contest.input_bytes > 0
            before = time.perf_counter()
            result, peak = _peak_bytes(entry.run) if traced else (entry.run(), 0)
            times[name].append(time.perf_counter() - before)
            if round_number == 0:
                values |= {f"{metric}/{name}": float(value) for metric, value in entry.errors(result).items()}
            if traced:
                values[f"memory/{name}"] = peak / contest.input_bytes
        elapsed = time.perf_counter() - start
        if elapsed > SECONDS * (1 if round_number >= 3 else 4):
            break
    # The first round warms the caches and is slowed by tracing, so it counts only if it is the only one.
    return Outcome(values=values | {f"seconds/{name}": statistics.median(t[1:] or t) for name, t in times.items()})
