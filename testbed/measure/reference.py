"""The reference solution: the angles of the nearest partial isometry, to any number of digits.

It shares no step with a CSD method. The angles come from the eigenvalues sin^2(theta) of X2^H X2, in
fixed-point arithmetic with up to twice the digits asked for, which makes up for the square. The eigenvalues
come from repeated transformations that float64 chooses and exact products apply.
"""

import math
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from testbed.measure.fixed_point import Fixed
from testbed.precision.arrays import Matrix, Vector
from testbed.precision.multi import multiprecision
from testbed.precision.native import FLOAT64

GUARD_BITS = 20
#: Diagonal entries this many bits farther apart than the off-diagonal ones are large count as separated.
SEPARATION = 26


def nearest_partial_isometry(x: Fixed, full_rank: bool) -> Fixed:
    for _ in range(64):
        gram = x.adjoint() @ x
        step = (x @ (gram.identity() - gram)).half()  # x (3 - x^2) / 2
        if not full_rank:  # x^3 (5 - 3 x^2) / 2
            twice = gram - gram.identity() + gram - gram.identity()
            step = step @ (twice + gram)
        x = x + step
        if 2 * step.exponent() + 2 * len(x.parts[0]).bit_length() < GUARD_BITS - x.bits:
            return x
    raise LinAlgError("the iteration for the nearest partial isometry did not converge")


def _transformation(m: Fixed, off: Fixed, clusters: list[Vector]) -> Fixed:
    """A unitary matrix that brings m nearer to diagonal form; m has an ascending diagonal."""
    d, size, n = m.parts[0].diagonal(), off.exponent(), len(m.parts[0])
    rotation = np.eye(n, dtype=float if len(m.parts) == 1 else complex)
    coupling = off.to_float(size)
    for members in clusters:
        if len(members) > 1:
            block = coupling[np.ix_(members, members)]
            block += np.diag([(d[i] - d[members[0]]) / 2 ** (m.bits + size) for i in members])
            rotation[np.ix_(members, members)] = np.linalg.eigh(block)[1]
    q = m.like(rotation)
    if len(clusters) > 1:  # First-order perturbation theory removes the coupling between clusters.
        label = np.repeat(np.arange(len(clusters)), [len(members) for members in clusters])
        apart = label[:, None] != label
        k = (off.parts * apart << m.bits) // np.where(apart, d - d[:, None], 1)
        q = q + Fixed(k, m.bits) @ q
    return nearest_partial_isometry(q, full_rank=True)


def eigenvalues(m: Fixed) -> list[int]:
    """The eigenvalues of a Hermitian matrix, ascending, in units of 2^-bits."""
    tolerance = GUARD_BITS - m.bits
    for _ in range(m.bits):
        order = np.argsort(m.parts[0].diagonal(), kind="stable")
        m = m[order, order]
        d = m.parts[0].diagonal()
        off = Fixed(m.parts * ~np.eye(len(d), dtype=bool), m.bits)
        size, gaps = off.exponent(), np.diff(d)
        if size <= tolerance:
            return list(d)
        # Across a gap, the coupling moves eigenvalues by about its square over the gap.
        wide = np.flatnonzero(gaps > 1 << max(2 * size - tolerance + m.bits, size + m.bits + 8))
        if len(wide):
            parts = np.split(np.arange(len(d)), wide + 1)
            return [x for i in parts for x in (eigenvalues(m[i, i]) if len(i) > 1 else [d[i[0]]])]
        clusters = np.split(np.arange(len(d)), np.flatnonzero(gaps > 1 << (size + m.bits + SEPARATION)) + 1)
        q = _transformation(m, off, clusters)
        m = q.adjoint() @ m @ q
    raise LinAlgError("the reference eigenvalues did not converge")


def _bits_lost(a: Matrix, p: int, rank: int, bits: int) -> int:
    """An error in sin^2 is magnified by 1/(2 sin cos) in the angle, and at most to its square root."""
    x = FLOAT64.array(a)
    sigma = FLOAT64.svdvals(x)
    blocks = [FLOAT64.svdvals(block) for block in (x[:p], x[p:])]
    smallest = min(values[rank - 1] if len(values) >= rank else 0 for values in blocks)
    smallest -= 2 * np.minimum(sigma, np.abs(1 - sigma)).max() + 1e-12
    return min(bits, math.ceil(-math.log2(smallest))) if smallest > 0 else bits


def angles_from_squared_sines(squares: list[int], working: int, bits: int) -> Vector:
    """The squares are in units of 2^-working."""
    fp, one = multiprecision(bits + 8), 1 << working

    def angle(value: int) -> Any:
        square = min(max(value, 0), one)
        return fp.context.atan2(fp.context.sqrt(square), fp.context.sqrt(one - square))

    return fp.array([angle(value) for value in squares])


def nearest_angles(a: Matrix, p: int, rank: int, is_complex: bool, bits: int) -> Vector:
    """The ascending angles as mpmath numbers, each with an absolute error below 2^-bits."""
    if rank == 0:
        return multiprecision(bits).zeros(0)
    working = bits + _bits_lost(a, p, rank, bits) + GUARD_BITS + 2 + a.shape[1].bit_length()
    x = nearest_partial_isometry(Fixed.of(a, working, is_complex), rank == a.shape[1])
    bottom = x[slice(p, None), slice(None)]
    # Eigenvalues 1 + sin^2 for the row space, and 0 for the null space.
    m = bottom.adjoint() @ bottom + (x.identity() if rank == a.shape[1] else x.adjoint() @ x)
    squares = [value - (1 << working) for value in sorted(eigenvalues(m))[-rank:]]
    return angles_from_squared_sines(squares, working, bits)
