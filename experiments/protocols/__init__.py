"""What a worker does with a case: generate, decompose and measure."""

from collections.abc import Callable

import numpy as np

from experiments.protocols import csd, examples, newton, theorem, timing
from experiments.runner.case import Case, Outcome, one_line
from generators.draw import NoSuchMatrix
from testbed.algorithms.csd.shapes import HardwareOnly
from testbed.algorithms.csd.user import BadOutput

PROTOCOLS: dict[str, Callable[[Case], Outcome]] = {
    "load": csd.load,
    "accurate": csd.accurate,
    "check": csd.check,
    "gawlik": csd.as_gawlik,
    "sutton": csd.as_sutton,
    "naive": examples.naive,
    "van-loan": examples.van_loan,
    "newton": newton.errors,
    "newton-interval": newton.interval,
    "newton-convergence": newton.convergence,
    "theorem": theorem.bound,
    "timing": timing.compare,
}


def execute(case: Case) -> Outcome:
    """The outcome of a case. Whatever goes wrong becomes a status."""
    try:
        with np.errstate(all="ignore"):
            return PROTOCOLS[case.protocol](case)
    except (NoSuchMatrix, HardwareOnly) as error:
        return Outcome("skipped", detail=one_line(str(error)))
    except BadOutput as error:
        return Outcome("bad-output", detail=one_line(str(error)))
    except MemoryError as error:
        return Outcome("out-of-memory", detail=one_line(str(error)) or "MemoryError")
    except BaseException as error:  # a user's method may even call sys.exit
        return Outcome("error", detail=one_line(f"{type(error).__name__}: {error}"))
