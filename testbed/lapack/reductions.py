"""Reductions to bidiagonal form: xGEBRD for one matrix, xORBDB/xUNBDB for the blocks of a unitary one."""

import numpy as np

from testbed.lapack.calls import Array, call_with_work, reals, routine_name, square


def gebrd(a: Array) -> tuple[Array, Array, Array, Array]:
    """u, the diagonal, the superdiagonal and v^H of a square matrix."""
    n, u = len(a), np.array(a, order="F")
    d, e, tau_u, tau_v = reals(n, a), reals(n, a), np.zeros(n, a.dtype), np.zeros(n, a.dtype)
    call_with_work(routine_name("gebrd", a), [n, n, u, n, d, e, tau_u, tau_v], [a])
    vh = u.copy(order="F")
    call_with_work(routine_name("orgbr", a), ["Q", n, n, n, u, n, tau_u], [a])
    call_with_work(routine_name("orgbr", a), ["P", n, n, n, vh, n, tau_v], [a])
    return u, d, e[:-1], vh


def orbdb(unitary: Array, p: int, q: int) -> tuple[Array, Array, Array, Array, Array]:
    """p1, p2, theta, phi and q1 for the first q columns, where q <= min(p, m - p)."""
    m, x = len(unitary), np.array(unitary, order="F")
    theta, phi = reals(q, x), reals(q, x)
    tau_p1, tau_p2, tau_q1, tau_q2 = np.zeros((4, m), x.dtype)
    blocks = [x[:p, :q], m, x[:p, q:], m, x[p:, :q], m, x[p:, q:], m]
    outputs = [theta, phi, tau_p1, tau_p2, tau_q1, tau_q2]
    call_with_work(routine_name("orbdb", x), ["N", "D", m, p, q, *blocks, *outputs], [x])
    p1, p2, q1h = np.array(x[:p, :q], order="F"), np.array(x[p:, :q], order="F"), square(q, x)
    q1h[1:, 1:] = x[: q - 1, 1:q]
    for factor, tau in ((p1, tau_p1), (p2, tau_p2)):
        call_with_work(routine_name("orgqr", x), [len(factor), q, q, factor, len(factor), tau], [x])
    if q > 1:
        call_with_work(routine_name("orglq", x), [q - 1, q - 1, q - 1, q1h[1:, 1:], q, tau_q1], [x])
    return p1, p2, theta, phi[:-1], q1h.conj().T
