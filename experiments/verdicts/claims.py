"""Claims that are decided by comparing figures with limits, and the sources that a claim can have."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from experiments.render.document import Claim, number

OUR_CHECK = "Our own check"
NO_ROWS = "No row of this run can decide it."


def stated_in(place: str) -> str:
    return f"The paper, {place}"


def read_from(table: str) -> str:
    return f"Our reading of {table}"


def span(values: Iterable[float]) -> str:
    array = np.array(list(values))
    low, high = number(array.min()), number(array.max())
    return low if low == high else f"{low} to {high}"


def undecidable(text: str, values: Iterable[float], source: str) -> Claim | None:
    """The claim if there are no values to test, or if one is NaN: a failed case refutes it."""
    array = np.array(list(values), dtype=float)
    if not len(array):
        return Claim(text, None, NO_ROWS, source=source)
    return Claim(text, False, "A case failed.", source=source) if np.isnan(array).any() else None


def at_most(text: str, values: Iterable[float], limit: float, evidence: str, source: str = "") -> Claim:
    """The claim that no value exceeds the limit. `evidence` has a {} for the worst."""
    array = np.array(list(values))
    return undecidable(text, array, source) or Claim(
        text, bool(array.max() <= limit), evidence.format(number(array.max())), source=source
    )


def within(text: str, values: Iterable[float], low: float, high: float, source: str = "") -> Claim:
    array = np.array(list(values))
    return undecidable(text, array, source) or Claim(
        text,
        bool(low <= array.min() and array.max() <= high),
        f"Measured {span(array)}; the test is {number(low)} to {number(high)}.",
        source=source,
    )


def not_judged(claim: Claim, reason: str) -> Claim:
    return replace(claim, holds=None, evidence=reason, documented=False)
