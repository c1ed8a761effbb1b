"""What a method computes, and how a result is judged: one module a problem.

They live beside the generators, and not with the experiments, since `assert_stable` and the strategies need them.
"""

from generators.problems.angles import Angles
from generators.problems.base import Problem
from generators.problems.cossin import Complete
from generators.problems.csd import TwoByOne
from generators.problems.gsvd import Generalized
from generators.problems.polar import Polar
from testbed.common.names import look_up

PROBLEMS = {problem.name: problem for problem in (TwoByOne(), Complete(), Polar(), Generalized(), Angles())}


def get_problem(name: str) -> Problem:
    return look_up("problem", name, PROBLEMS)
