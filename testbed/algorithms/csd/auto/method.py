"""The `auto` method, and refinement as an option on any other."""

from dataclasses import dataclass, replace
from typing import ClassVar

from testbed.algorithms.csd.auto.clusters import find_links, least_gap
from testbed.algorithms.csd.auto.nearest import nearest_partial_isometry
from testbed.algorithms.csd.auto.refinement import refine
from testbed.algorithms.csd.auto.single_angle import single_angle
from testbed.algorithms.csd.auto.start import Start, quick_start
from testbed.algorithms.csd.auto.ties import give_standard_phases, on_circle, settle_ties
from testbed.algorithms.csd.base import CSDMethod, Factors, Problem
from testbed.algorithms.csd.shapes import solve
from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.base import Precision
from testbed.precision.workbench import Workbench, workbench


def _on_bench(problem: Problem, bench: Workbench, log: Diagnostics) -> Problem:
    """The problem as a stack in the working precision, moved to the nearest partial isometry."""
    a = bench.fp.array(problem.a if problem.a.ndim == 3 else problem.a[None])
    a = nearest_partial_isometry(a, problem.rank, problem.defect, bench, log)
    return problem if a is problem.a else replace(problem, a=a)


def _finished(f: Factors, bench: Workbench, fp: Precision) -> Factors:
    f = Factors.from_diagonals(f.u1, f.u2, f.v1, f.c, f.s, bench.fp)
    return f if bench.fp is fp else f.rounded(fp)


def _to_the_floor(problem: Problem, angles_only: bool, fp: Precision, log: Diagnostics) -> Factors:
    bench = workbench(fp)
    if not angles_only:  # With no name here, the start's products are freed as soon as they have served.
        return refine(problem, quick_start(problem, bench, for_refinement=True), fp.u, bench, log)
    start = quick_start(problem, bench, for_refinement=False)
    if find_links(start.factors, least_gap(bench.fp)).any():
        return refine(problem, start, fp.u, bench, log)
    # Between separated angles, the errors of the vectors enter the lengths of A1 V and A2 V only squared.
    c, s = on_circle(start.factors.c, start.factors.s, bench)
    return start.factors._replace(c=c, s=s)


@dataclass(frozen=True)
class Auto(CSDMethod):
    """The CSD of the nearest partial isometry, correct to about one rounding in every factor.

    It works above the input's precision: float32 in float64, float64 with split products, and mpmath
    with 64 more bits.
    """

    takes_all: ClassVar[bool] = True
    takes_stacks: ClassVar[bool] = True
    refines: ClassVar[bool] = True

    def _decompose(self, problem: Problem, fp: Precision, log: Diagnostics, angles_only: bool) -> Factors:
        bench = workbench(fp)
        exact = _on_bench(problem, bench, log)
        if factors := single_angle(exact, bench):
            log.note("all angles tied")
        elif bench.fp.bits > fp.bits:  # The guard bits absorb the start's errors.
            factors = quick_start(exact, bench, for_refinement=False).factors
            if exact.tie_width:
                factors = Factors.from_diagonals(factors.u1, factors.u2, factors.v1, factors.c, factors.s, bench.fp)
                settle_ties(factors, exact.tie_width(), bench)
        else:
            factors = _to_the_floor(exact, angles_only, fp, log)
        factors = _finished(factors, bench, fp)
        return factors if problem.a.ndim == 3 else factors.at(0)

    def decompose(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        return self._decompose(problem, fp, log, angles_only=False)

    def angles(self, problem: Problem, fp: Precision, log: Diagnostics) -> Factors:
        """The angles of `decompose`, to rounding, for less work. The vectors may be those of the start."""
        return self._decompose(problem, fp, log, angles_only=True)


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
        factors = Factors(*(bench.fp.array(x)[None].copy() for x in start))
        if exact.tie_width:
            give_standard_phases(factors, bench)
        return _finished(refine(exact, Start(factors, None), fp.u, bench, log), bench, fp).at(0)
