"""The settings of a search."""

from dataclasses import dataclass

MAX_N, BUDGET, SECONDS, TIMEOUT = 128, 4000, 120, 10


@dataclass(frozen=True)
class Plan:
    seed: int = 0
    budget: int = BUDGET
    seconds: float = SECONDS
    timeout: float = TIMEOUT
    max_n: int | None = None
    fields: tuple[str, ...] = ("real", "complex")
    #: Kinds of input to leave out.
    without: tuple[str, ...] = ()
    #: From files that the method depends on.
    numbers: tuple[float, ...] = ()
