"""The kernels, the reference solution and the runner beside their peers."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mpmath
import numpy as np

import testbed
from experiments.bench.contests.entry import Contest, Entry, require_routine
from experiments.runner.case import Case
from experiments.runner.judging import accurate as measure
from generators import generate
from generators.draw import Draw
from testbed.algorithms.csd.divide_conquer.recursion import DivideConquer
from testbed.lapack import drivers
from testbed.precision.arrays import adjoint
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT64


def reference(n: int, draw: Draw) -> Contest:
    a, context = draw.haar(2 * n, n), mpmath.MPContext()
    context.dps = 30
    block = context.matrix(a[:n].tolist())
    theirs = Entry(lambda: context.svd(block, compute_uv=False))
    return Contest({"ours": Entry(lambda: testbed.reference_angles(a, digits=30)), "peer": theirs}, is_threaded=False)


def kernel_at_113_bits(kernel: str, n: int, draw: Draw) -> Contest:
    """One of our kernels at 113 bits beside mpmath's own, each on its own type of matrix."""
    fp, context = multiprecision(113), mpmath.MPContext()
    context.prec = fp.bits
    a = draw.gaussian(n, n)
    a = a + adjoint(a) if kernel == "eigh" else a
    ours, theirs = fp.array(a), context.matrix(a.tolist())
    return Contest(
        {"ours": Entry(lambda: getattr(fp, kernel)(ours)), "peer": Entry(lambda: getattr(context, kernel)(theirs))},
        is_threaded=False,
    )


def bidiagonal(n: int, draw: Draw) -> Contest:
    _, _, theta, phi, _ = FLOAT64.bidiagonalize_pair(*np.vsplit(draw.haar(2 * n, n), 2))
    bands = FLOAT64.bands(theta, phi)
    ours = Entry(lambda: DivideConquer().decompose_bidiagonal(*bands, FLOAT64, testbed.Diagnostics()))
    return Contest({"ours": ours, "peer": Entry(lambda: drivers.bbcsd(theta, phi))})


#: Runs the command line, and prints the peak memory of its largest process where the system tells it.
_MEASURED_COMMAND = """
import subprocess, sys
subprocess.run([sys.executable, "-m", "testbed", *sys.argv[1:]], capture_output=True)
try:
    import resource
except ImportError:
    print("nan")
else:
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def _from_cold(*arguments: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", _MEASURED_COMMAND, *arguments, "--out", out]
        megabytes = float(subprocess.run(command, capture_output=True, check=True).stdout)
        run = json.loads(next(Path(out).glob("*/run.json")).read_text())
    return {"megabytes": megabytes, "cases": run["cases"]}


def table1(n: int, draw: Draw) -> Contest:
    sizes = [size for j in range(10) if (size := int(30 * 2 ** (j / 2) + 0.5)) <= n]
    matrices = [
        generate(family, size, complex=True, noise=noise).a
        for family in ("haar", "clustered")
        for noise in (0, True)
        for size in sizes
    ]
    require_routine("orcsd2by1", matrices[0])
    ours = Entry(lambda: _from_cold("reproduce", "table1", "--max-n", str(n)), dict)
    lapack = Entry(lambda: [drivers.csd2by1(a, a.shape[1])[2] for a in matrices])
    return Contest({"ours": ours, "peer": lapack}, is_threaded=False)


def sweep(cases: int, draw: Draw) -> Contest:
    """A sweep with one worker, beside the same numerical work in a plain loop."""
    grid = "--method", "van-loan", "--family", "haar", "--n", "4", "--trials", str(cases), "--jobs", "1"
    loop = Entry(lambda: [measure(Case(measure, "haar", 4, "van-loan", seed=i, reference=True)) for i in range(cases)])
    return Contest({"ours": Entry(lambda: _from_cold("run", *grid), dict), "peer": loop}, is_threaded=False)
