"""One unit of work, and what comes of it."""

import dataclasses
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from experiments.runner.text import one_line
from testbed import Diagnostics


class Attachment(NamedTuple):
    """Something a case carries to its worker, with a digest that stands for it in the store."""

    value: Any
    digest: str


@dataclass(frozen=True, slots=True)
class Case:
    #: How to generate, decompose and measure: a function that a worker can import by its name.
    protocol: Callable[["Case"], "Outcome"]
    family: str
    n: int
    method: str
    precision: str = "float64"
    #: With the family and n, this fixes the matrix. The method never enters.
    seed: int = 0
    noise: float = 0.0
    complex: bool = False
    #: Whether to compute the reference angles.
    reference: bool = False
    #: A user's method: `UserCode`, or the pickle of a function or a method value.
    code: Attachment | None = None
    #: A user's input: the problem's arguments, or a `Sample`.
    matrix: Attachment | None = None
    #: A user's precision, in the same forms as a method.
    arithmetic: Attachment | None = None
    #: A user's family, likewise.
    maker: Attachment | None = None
    #: What the method computes.
    problem: str = "csd"
    #: Whether to measure the forward error of the vectors.
    vectors: bool = False

    def key(self, fingerprint: str) -> str:
        protocol = self.protocol.__module__, self.protocol.__qualname__
        parts = (getattr(self, name) for name in self.__slots__ if name != "protocol")
        plain = [part.digest if isinstance(part, Attachment) else part for part in parts]
        return hashlib.sha256(repr((fingerprint, protocol, plain)).encode()).hexdigest()


@dataclass
class Outcome:
    #: ok, skipped, error, bad-output, timeout, crashed or out-of-memory.
    status: str = "ok"
    #: Values by metric, or by "metric/method" where one case measures several methods.
    values: dict[str, float] = dataclasses.field(default_factory=dict)
    #: Why the status is not ok.
    detail: str = ""
    notes: str = ""
    fallbacks: str = ""
    #: The time the method itself took.
    seconds: float = 0.0
    #: Whether the same case would end the same way, as far as can be told. Otherwise it is not stored.
    repeatable: bool = True
    #: Digests of the files that a user's method imported from outside its snapshot.
    imports: dict[str, str] = dataclasses.field(default_factory=dict)
    #: Whether the method's arguments or results do not have the form of the problem's signature.
    is_miscalled: bool = False
    #: real or complex, where the case does not know: a user's family decides for itself.
    field: str = ""
    #: Files to keep beside the results: their names, and their bytes in base 64.
    files: dict[str, str] = dataclasses.field(default_factory=dict)
    #: Anything more for the caller. It is not stored.
    payload: Any = None


def outcome(values: dict[str, Any], log: Diagnostics, seconds: float = 0.0) -> Outcome:
    """The outcome of a case that was measured."""
    notes, fallbacks = (one_line("; ".join(texts)) for texts in (log.notes, log.fallbacks))
    return Outcome("ok", {name: float(value) for name, value in values.items()}, "", notes, fallbacks, seconds)
