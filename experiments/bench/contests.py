"""The contests of the benchmark: what is run against what, and how its errors are measured."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import numpy as np
import scipy.linalg

import testbed
from experiments.runner.case import Case
from experiments.runner.judging import accurate as measure
from generators import generate
from generators.draw import Draw, NoSuchMatrix
from testbed.algorithms.csd.divide_conquer.recursion import DivideConquer
from testbed.algorithms.csd.lapack import from_lapack_layout
from testbed.algorithms.csd.table import CSD_METHODS
from testbed.lapack import calls, drivers
from testbed.measure import accurate
from testbed.precision.arrays import Matrix, adjoint
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT64
from testbed.precision.workbench import workbench

STACK = 1000
U = float(FLOAT64.u)


class Entry(NamedTuple):
    run: Callable[[], Any]
    #: From the result of `run` to accurate errors, in units of u.
    errors: Callable[[Any], dict[str, float]] = lambda result: {}


class Contest(NamedTuple):
    entries: dict[str, Entry]
    #: The size of the input, or 0 where memory is not measured.
    input_bytes: int = 0


def _errors(residual: float, *factors: Matrix) -> dict[str, float]:
    return {"residual": residual / U, "orthogonality": max(accurate.orthogonality(q, FLOAT64) for q in factors) / U}


def _product_error(u: Matrix, middle: Matrix, vh: Matrix, a: Matrix) -> float:
    """|u middle vh - a| / |a|, with accurate products."""
    bench, size = workbench(FLOAT64), accurate.small_norm(a, FLOAT64)
    scale = 2.0 ** -FLOAT64.exponent(np.array([accurate.small_norm(vh, FLOAT64)]))
    high, low = bench.product(u, middle.astype(u.dtype))
    error = bench.difference(high, vh * scale, a * scale) + bench.mul(low, vh * scale)
    return accurate.small_norm(error, FLOAT64) / scale / size


def _require(real_name: str, a: Matrix) -> None:
    if not calls.find(calls.routine_name(real_name, a)):
        raise NoSuchMatrix(f"this LAPACK does not expose {calls.routine_name(real_name, a)}")


def _named(a: Matrix, method: str) -> Entry:
    return Entry(lambda: testbed.csd(a, method=method), lambda r: _errors(r.errors().residual, r.u1, r.u2, r.v1))


def _csd(n: int, draw: Draw) -> Contest:
    a = draw.haar(2 * n, n)
    _require("orcsd2by1", a)

    def errors(result: Any) -> dict[str, float]:
        f = from_lapack_layout(result[0], result[1], result[2], result[3], FLOAT64)
        return _errors(accurate.errors(a, f, FLOAT64).residual, *f[:3])

    return Contest({"ours": _named(a, "auto"), "peer": Entry(lambda: drivers.csd2by1(a, n), errors)}, a.nbytes)


def _methods(n: int, draw: Draw) -> Contest:
    a = draw.haar(2 * n, n)
    return Contest({name: _named(a, name) for name, entry in CSD_METHODS.items() if entry.stable}, a.nbytes)


def _cossin(n: int, draw: Draw) -> Contest:
    x = draw.haar(2 * n, 2 * n)

    def errors(result: Any) -> dict[str, float]:
        return _errors(_product_error(result[0], result[1], result[2], x), result[0], adjoint(result[2]))

    ours, theirs = (Entry(lambda: testbed.cossin(x, n, n), errors), Entry(lambda: scipy.linalg.cossin(x, n, n), errors))
    return Contest({"ours": ours, "peer": theirs}, x.nbytes)


def _gsvd(n: int, draw: Draw) -> Contest:
    a, b = draw.gaussian(n, n), draw.gaussian(n, n)
    _require("ggsvd3", a)

    def errors(u: Matrix, v: Matrix, c: Matrix, s: Matrix, xh: Matrix) -> dict[str, float]:
        return _errors(max(_product_error(u, c, xh, a), _product_error(v, s, xh, b)), u, v)

    ours = Entry(lambda: testbed.gsvd(a, b), lambda g: errors(g.u, g.v, g.c, g.s, adjoint(g.x)))
    theirs = Entry(
        lambda: drivers.ggsvd3(a, b),
        lambda r: errors(r[0], r[1], np.diag(r[2]), np.diag(r[3]), FLOAT64.outer(r[5], r[4])),
    )
    return Contest({"ours": ours, "peer": theirs}, a.nbytes + b.nbytes)


def _stack(n: int, draw: Draw) -> Contest:
    xs = np.stack([draw.haar(2 * n, 2 * n) for _ in range(STACK)])
    loop = Entry(lambda: [scipy.linalg.cossin(x, n, n) for x in xs])
    return Contest({"ours": Entry(lambda: testbed.cossin(xs, n, n)), "peer": loop})


def _reference(n: int, draw: Draw) -> Contest:
    a, context = draw.haar(2 * n, n), mpmath.MPContext()
    context.dps = 30
    block = context.matrix(a[:n].tolist())
    theirs = Entry(lambda: context.svd(block, compute_uv=False))
    return Contest({"ours": Entry(lambda: testbed.reference_angles(a, digits=30)), "peer": theirs})


def _multiprecision(kernel: str, n: int, draw: Draw) -> Contest:
    """One of our kernels at 113 bits beside mpmath's own, each on its own type of matrix."""
    fp, context = multiprecision(113), mpmath.MPContext()
    context.prec = fp.bits
    a = draw.gaussian(n, n)
    a = a + adjoint(a) if kernel == "eigh" else a
    ours, theirs = fp.array(a), context.matrix(a.tolist())
    return Contest(
        {"ours": Entry(lambda: getattr(fp, kernel)(ours)), "peer": Entry(lambda: getattr(context, kernel)(theirs))}
    )


def _bidiagonal(n: int, draw: Draw) -> Contest:
    _, _, theta, phi, _ = FLOAT64.bidiagonalize_pair(*np.vsplit(draw.haar(2 * n, n), 2))
    bands = FLOAT64.bands(theta, phi)
    ours = Entry(lambda: DivideConquer().decompose_bidiagonal(*bands, FLOAT64, testbed.Diagnostics()))
    return Contest({"ours": ours, "peer": Entry(lambda: drivers.bbcsd(theta, phi))})


#: Runs the command line, and prints the peak memory of its largest process.
_MEASURED_COMMAND = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "testbed", *sys.argv[1:]], capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def _from_cold(*arguments: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", _MEASURED_COMMAND, *arguments, "--out", out]
        megabytes = float(subprocess.run(command, capture_output=True, check=True).stdout)
        run = json.loads(next(Path(out).glob("*/run.json")).read_text())
    return {"megabytes": megabytes, "cases": run["cases"]}


def _table1(n: int, draw: Draw) -> Contest:
    sizes = [size for j in range(10) if (size := int(30 * 2 ** (j / 2) + 0.5)) <= n]
    matrices = [
        generate(family, size, complex=True, noise=noise).a
        for family in ("haar", "clustered")
        for noise in (0, True)
        for size in sizes
    ]
    _require("orcsd2by1", matrices[0])
    ours = Entry(lambda: _from_cold("reproduce", "table1", "--max-n", str(n)), dict)
    return Contest({"ours": ours, "peer": Entry(lambda: [drivers.csd2by1(a, a.shape[1])[2] for a in matrices])})


def _sweep(cases: int, draw: Draw) -> Contest:
    """A sweep with one worker, beside the same numerical work in a plain loop."""
    grid = "--method", "van-loan", "--family", "haar", "--n", "4", "--trials", str(cases), "--jobs", "1"
    loop = Entry(lambda: [measure(Case(measure, "haar", 4, "van-loan", seed=i, reference=True)) for i in range(cases)])
    return Contest({"ours": Entry(lambda: _from_cold("run", *grid), dict), "peer": loop})


CONTESTS: dict[str, Callable[[int, Draw], Contest]] = {
    "csd": _csd,
    "cossin": _cossin,
    "gsvd": _gsvd,
    "methods": _methods,
    "stack": _stack,
    "reference": _reference,
    "bidiagonal": _bidiagonal,
    **{f"mp-{kernel}": partial(_multiprecision, kernel) for kernel in ("qr", "svd", "eigh")},
    "table1": _table1,
    "sweep": _sweep,
}
