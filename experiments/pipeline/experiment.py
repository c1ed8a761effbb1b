"""What an experiment is: cases to run, and a way from their rows to a report."""

from collections.abc import Callable
from dataclasses import dataclass

from experiments.render.document import Report
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.published import Published


@dataclass(frozen=True)
class Settings:
    """The options of `reproduce`."""

    max_n: int | None = None
    seed: int = 0
    trials: int = 1
    #: None for the experiment's own.
    precision: str | None = None

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.trials)

    def admits(self, n: int) -> bool:
        return self.max_n is None or n <= self.max_n


@dataclass(frozen=True)
class Experiment:
    name: str
    summary: str
    cases: Callable[[Settings], list[Case]]
    report: Callable[[Results], Report]
    published: Published | None = None
    #: The precision in which the published figures were computed; None if they hold in any.
    published_in: str | None = "float64"
    #: Experiments with the same cases, whose stored outcomes serve this one too.
    siblings: tuple[str, ...] = ()
    #: Whether failed cases are among the things it sets out to show.
    expects_failures: bool = False
    #: What run.json records for `report` to find the experiment by, if not its name.
    kind: str | None = None
