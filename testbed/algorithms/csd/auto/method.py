"""The `auto` method, and refinement as an option on any other."""

from dataclasses import dataclass, replace
from typing import ClassVar

from testbed.algorithms.csd.auto.nearest import nearest_partial_isometry
from testbed.algorithms.csd.auto.refinement import refine
from testbed.algorithms.csd.auto.start import quick_start
from testbed.algorithms.csd.base import CSDMethod, Factors, Problem
from testbed.algorithms.csd.shapes import solve
from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.base import Precision
from testbed.precision.workbench import Workbench, workbench


def _on_bench(problem: Problem, bench: Workbench, log: Diagnostics) -> Problem:
    """The problem as a stack in the working precision, moved to the nearest partial isometry."""
    a = bench.fp.array(problem.a if problem.a.ndim == 3 else problem.a[None])
    return replace(problem, a=nearest_partial_isometry(a, problem.rank, problem.defect, bench, log))


@dataclass(frozen=True)
class Auto(CSDMethod):
    """The CSD of the nearest partial isometry, correct to about one rounding in every factor.

    It works above the input's precision: float32 in float64, float64 with split products, and mpmath
    with 64 more bits.
    """

    takes_all: ClassVar[bool] = True
    takes_stacks: ClassVar[bool] = True
    refines: ClassVar[bool] = True

    def decompose(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        bench = workbench(fp)
        exact = _on_bench(problem, bench, log)
        needs_refinement = bench.fp.bits == fp.bits  # otherwise the guard bits absorb the start's errors
        factors, products = quick_start(exact, bench, needs_refinement)
        if needs_refinement:
            factors = refine(exact, factors, products, fp.u, bench, log)
        factors = Factors.from_diagonals(*factors[:3], factors.c, factors.s, bench.fp).rounded(fp)
        return factors if problem.a.ndim == 3 else factors.at(0)


@dataclass(frozen=True)
class Refined(CSDMethod):
    """Another method, then the refinement of `auto`, which works above the input's precision."""

    start: CSDMethod

    takes_all: ClassVar[bool] = True
    refines: ClassVar[bool] = True

    @property
    def needs_lapack(self) -> bool:
        return self.start.needs_lapack

    def decompose(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        bench = workbench(fp)
        exact = _on_bench(problem, bench, log)
        start = solve(self.start, replace(problem, a=fp.array(exact.a[0])), fp, log)
        factors = refine(exact, Factors(*(bench.fp.array(x)[None].copy() for x in start)), [], fp.u, bench, log)
        return Factors.from_diagonals(*factors[:3], factors.c, factors.s, bench.fp).rounded(fp).at(0)
