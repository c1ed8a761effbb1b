"""Our defaults beside SciPy and LAPACK."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import testbed
from experiments.bench.contests.entry import Contest, Entry, require_routine, summarized
from generators import unitaries
from generators.draw import Draw
from testbed.algorithms.csd.lapack import from_lapack_layout
from testbed.algorithms.csd.table import CSD_METHODS
from testbed.api.cossin import middle_factor
from testbed.lapack import drivers
from testbed.measure import accurate
from testbed.measure.middle import cossin_errors, gsvd_errors
from testbed.measure.polar import polar_errors
from testbed.precision.arrays import Matrix
from testbed.precision.native import FLOAT64

#: The numbers of matrices in a stack, and of those whose errors are measured.
UNITARIES, ROTATIONS, MEASURED = 1000, 10_000, 200


def _named(a: Matrix, method: str) -> Entry:
    return Entry(lambda: testbed.csd(a, method=method), lambda r: summarized(r.errors()._asdict()))


def csd(n: int, draw: Draw) -> Contest:
    a = draw.haar(2 * n, n)
    require_routine("orcsd2by1", a)

    def errors(result: Any) -> dict[str, float]:
        u1, u2, theta, v1h = result
        return summarized(accurate.errors(a, from_lapack_layout(u1, u2, theta, v1h, FLOAT64), FLOAT64)._asdict())

    return Contest({"ours": _named(a, "auto"), "peer": Entry(lambda: drivers.csd2by1(a, n), errors)}, a.nbytes)


def methods(n: int, draw: Draw) -> Contest:
    a = draw.haar(2 * n, n)
    return Contest({name: _named(a, name) for name, entry in CSD_METHODS.items() if entry.stable})


def _both(ours: Any, peer: Any, errors: Any, *arguments: Any, **options: Any) -> dict[str, Entry]:
    return {name: Entry(partial(f, *arguments, **options), errors) for name, f in (("ours", ours), ("peer", peer))}


def _cossin(x: Matrix, p: int) -> Contest:
    """With `separate=True`, as compilers call it."""

    def errors(result: Any) -> dict[str, float]:
        left, theta, right = result
        cs = middle_factor(np.cos(theta)[None], np.sin(theta)[None], len(x), p, p, False, FLOAT64)[0]
        u, vh = scipy.linalg.block_diag(*left), scipy.linalg.block_diag(*right)
        return summarized(cossin_errors(x, p, p, u, cs, vh, FLOAT64))

    return Contest(_both(testbed.cossin, scipy.linalg.cossin, errors, x, p, p, separate=True), x.nbytes)


def cossin(n: int, draw: Draw) -> Contest:
    return _cossin(draw.haar(2 * n, 2 * n), n)


def cossin_of(unitary: Callable[[Draw, int], Matrix], n: int, draw: Draw) -> Contest:
    return _cossin(unitary(draw, 2 * n), n)


def block_diagonal(draw: Draw, m: int) -> Matrix:
    return scipy.linalg.block_diag(unitaries.identity(draw, m // 2), draw.haar(m // 2, m // 2))


def thin_block(n: int, draw: Draw) -> Contest:
    return _cossin(draw.haar(2 * n, 2 * n), 5)


def angles_only(n: int, draw: Draw) -> Contest:
    options = {"separate": True, "compute_u": False, "compute_vh": False}
    return Contest(_both(testbed.cossin, scipy.linalg.cossin, lambda _: {}, draw.haar(2 * n, 2 * n), n, n, **options))


def stack(n: int, draw: Draw) -> Contest:
    xs = np.stack([draw.haar(2 * n, 2 * n) for _ in range(UNITARIES)])
    loop = Entry(lambda: [scipy.linalg.cossin(x, n, n, separate=True) for x in xs])
    return Contest({"ours": Entry(lambda: testbed.cossin(xs, n, n, separate=True)), "peer": loop}, is_threaded=False)


def gsvd(n: int, draw: Draw) -> Contest:
    a, b = draw.gaussian(n, n), draw.gaussian(n, n)
    require_routine("ggsvd3", a)

    def peers_errors(result: Any) -> dict[str, float]:
        u, v, alpha, beta, q, r = result
        return summarized(gsvd_errors(a, b, (u, v, FLOAT64.outer(q, r), np.diag(alpha), np.diag(beta)), FLOAT64))

    ours = Entry(
        lambda: testbed.gsvd(a, b), lambda g: summarized(gsvd_errors(a, b, (g.u, g.v, g.x, g.c, g.s), FLOAT64))
    )
    return Contest({"ours": ours, "peer": Entry(lambda: drivers.ggsvd3(a, b), peers_errors)}, a.nbytes + b.nbytes)


def polar(rows_a_column: int, n: int, draw: Draw) -> Contest:
    a = draw.gaussian(rows_a_column * n, n)

    def errors(result: Any) -> dict[str, float]:
        return summarized(polar_errors(a, result[0], result[1], FLOAT64))

    return Contest(_both(testbed.polar, scipy.linalg.polar, errors, a))


def polar_stack(n: int, draw: Draw) -> Contest:
    matrices = draw.gaussian(ROTATIONS * n, n).reshape(ROTATIONS, n, n)

    def errors(result: Any) -> dict[str, float]:
        each = [polar_errors(a, w, h, FLOAT64) for a, w, h in zip(matrices[:MEASURED], *result, strict=False)]
        return summarized({name: max(errors[name] for errors in each) for name in each[0]})

    return Contest(_both(testbed.polar, scipy.linalg.polar, errors, matrices), is_threaded=False)


def principal_angles(rows: int, n: int, draw: Draw) -> Contest:
    pair = draw.gaussian(rows, n), draw.gaussian(rows, n)
    return Contest(_both(testbed.principal_angles, scipy.linalg.subspace_angles, lambda _: {}, *pair))
