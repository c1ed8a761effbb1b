"""Arithmetic that resolves errors below the unit roundoff of a precision, on matrices and stacks.

The accurate measures and the `auto` method work here. Named methods never do.
"""

from functools import cache

import numpy as np

from testbed.precision.arrays import Matrix
from testbed.precision.base import Precision
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT32, FLOAT64
from testbed.precision.workbench.guarded import Workbench
from testbed.precision.workbench.hardware import HardwareWorkbench
from testbed.precision.workbench.splitting import SplittingWorkbench, split

__all__ = ["GUARD_BITS", "Workbench", "on_workbench", "split", "workbench"]

GUARD_BITS = 64


@cache
def _workbench(bits: int, hardware: bool) -> Workbench:
    if not hardware:
        return Workbench(multiprecision(bits + GUARD_BITS))
    return HardwareWorkbench(FLOAT64) if bits <= FLOAT32.bits else SplittingWorkbench(FLOAT64)


def workbench(fp: Precision) -> Workbench:
    """The workbench for values of this precision. Bring them in with `bench.fp.array`."""
    return _workbench(fp.bits, fp.bits <= FLOAT64.bits and np.asarray(fp.u).dtype.kind == "f")


def on_workbench(fp: Precision, *arrays: Matrix) -> list[Matrix]:
    """The arrays in the workbench's precision, all complex if one is."""
    wide = workbench(fp).fp
    moved = [wide.array(array) for array in arrays]
    return [array + 0j for array in moved] if any(map(np.iscomplexobj, moved)) else moved
