"""Moving a matrix to the nearest partial isometry, by polynomials in its singular values."""

from numpy.linalg import LinAlgError

from testbed.algorithms.diagnostics import Diagnostics
from testbed.precision.arrays import Matrix, shifted
from testbed.precision.workbench import Workbench

#: A defect below this many working unit roundoffs is left to the refinement, which sees it accurately.
NEGLIGIBLE = 1000
MAX_STEPS = 40


def nearest_partial_isometry(
    a: Matrix, rank: int, defect: float, bench: Workbench, log: Diagnostics, negligible: float = NEGLIGIBLE
) -> Matrix:
    """`defect` is that of `Problem.defect`. Singular values must lie below 0.8 or near 1."""
    tolerance = bench.fp.u * negligible
    if bench.fp.has_lapack and defect <= tolerance:
        return a
    for _ in range(MAX_STEPS):
        if rank == a.shape[-1]:  # Newton-Schulz: x (3 - x^2) / 2
            step = bench.mul(a, shifted(bench.gram(a), -1)) / -2
        else:  # x^3 (5 - 3 x^2) / 2, which also takes small singular values to 0
            gram = bench.gram(a)
            step = bench.mul(a - bench.mul(a, gram), shifted(gram * 1.5, -1))
        a = a + step
        log.count("steps to the nearest partial isometry")
        if bench.size(step) ** 2 <= bench.fp.u:  # convergence is quadratic
            return a
    raise LinAlgError("the iteration for the nearest partial isometry did not converge")
