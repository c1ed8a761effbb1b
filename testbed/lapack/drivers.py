"""LAPACK's CS and generalized singular value decompositions."""

from typing import Any

import numpy as np

from testbed.lapack.calls import Array, call, call_with_work, reals, routine_name, square


def csd2by1(a: Array, p: int) -> tuple[Array, Array, Array, Array]:
    """u1, u2, theta and v1^H from xORCSD2BY1/xUNCSD2BY1, in LAPACK's layout."""
    m, q = a.shape
    # Both blocks stay in one array. With different leading dimensions, some builds write outside X21.
    x = np.array(a, order="F")
    u1, u2, v1h, theta = square(p, x), square(m - p, x), square(q, x), reals(m, x)
    arguments = ["Y", "Y", "Y", m, p, q, x[:p], m, x[p:], m, theta, u1, p, u2, m - p, v1h, q]
    kinds = [x, theta] if x.dtype.kind == "c" else [x]
    call_with_work(routine_name("orcsd2by1", x), arguments, kinds, (np.zeros(m, np.intc),))
    return u1, u2, theta[: min(p, m - p, q, m - q)], v1h


def bbcsd(theta: Array, phi: Array) -> tuple[Array, Array, Array, Array]:
    """u1, u2, the angles and v1^T of the real bidiagonal pair given by theta and phi, from xBBCSD."""
    n, theta, phi = len(theta), theta.copy(), np.append(phi, theta[:1])
    u1, u2, v1t = (square(n, theta) for _ in range(3))
    bands = np.zeros((8, n), theta.dtype)
    factors = [u1, n, u2, n, v1t, n, square(1, theta), 1]
    arguments = ["Y", "Y", "Y", "N", "N", 2 * n, n, n, theta, phi, *factors, *bands]
    call_with_work(routine_name("bbcsd", theta), arguments, [theta])
    return u1, u2, theta, v1t


def tgsja(a: Array, b: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
    """u, v, alpha, beta, q and r from xTGSJA, for square upper triangular a and nonsingular b."""
    n, a, b = len(a), np.array(a, order="F"), np.array(b, order="F")
    alpha, beta, cycles = reals(n, a), reals(n, a), np.zeros(1, np.intc)
    u, v, q = (square(n, a) for _ in range(3))
    limits = np.finfo(a.dtype)
    # The tolerances that the driver xGGSVD3 passes.
    tolerances = [np.array([n * max(np.abs(x).sum(axis=0).max(), limits.tiny) * limits.eps]) for x in (a, b)]
    inputs: list[Any] = ["I", "I", "I", n, n, n, 0, n, a, n, b, n, *tolerances]
    call(routine_name("tgsja", a), *inputs, alpha, beta, u, n, v, n, q, n, np.zeros(2 * n, a.dtype), cycles)
    return u, v, alpha, beta, q, np.triu(a)


def ggsvd3(a: Array, b: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
    """u, v, alpha, beta, q and r from xGGSVD3, for square a and b whose stack has full rank."""
    n, a, b = len(a), np.array(a, order="F"), np.array(b, order="F")
    alpha, beta, k, l = reals(n, a), reals(n, a), np.zeros(1, np.intc), np.zeros(1, np.intc)
    u, v, q = (square(n, a) for _ in range(3))
    arguments = ["U", "V", "Q", n, n, n, k, l, a, n, b, n, alpha, beta, u, n, v, n, q, n]
    real_work = (reals(2 * n, a),) if a.dtype.kind == "c" else ()
    call_with_work(routine_name("ggsvd3", a), arguments, [a], (*real_work, np.zeros(n, np.intc)))
    return u, np.roll(v, k[0], axis=1), alpha, beta, q, np.triu(a)
