"""Structured unitary matrices of order m, whose repeated angles have broken other codes."""

import numpy as np
import scipy.linalg

from generators.draw import Draw, NoSuchMatrix
from testbed.precision.arrays import Matrix


def fourier(draw: Draw, m: int) -> Matrix:
    """The discrete Fourier transform, or its real relative, the Hartley transform."""
    fp = draw.fp
    turns = fp.array(np.arange(m)) / m * (fp.half_pi * 4)
    roots = fp.cos(turns) + fp.sin(turns) * (-1j if draw.complex else 1)
    return (roots / fp.sqrt(fp.scalar(m)))[np.outer(np.arange(m), np.arange(m)) % m]


def hadamard(draw: Draw, m: int) -> Matrix:
    if m & (m - 1):
        raise NoSuchMatrix(f"Sylvester's Hadamard matrices have a power of two as their order, not {m}")
    return draw.in_field(scipy.linalg.hadamard(m)) / draw.fp.sqrt(draw.fp.scalar(m))


def signed_permutation(draw: Draw, m: int) -> Matrix:
    return draw.signed_permutation(m, m)


def identity(draw: Draw, m: int) -> Matrix:
    return draw.in_field(np.eye(m))


def controlled(draw: Draw, m: int) -> Matrix:
    """A Haar gate on the last quarter of each half, and the identity elsewhere: most angles are exactly 0."""
    k = max(m // 8, 1)
    acted_on = np.r_[m // 2 - k : m // 2, m - k : m]
    x = identity(draw, m)
    x[np.ix_(acted_on, acted_on)] = draw.haar(2 * k, 2 * k)
    return x


def kronecker(draw: Draw, m: int) -> Matrix:
    """A Kronecker product of two Haar matrices: one angle, m/2 times."""
    if m % 2:
        raise NoSuchMatrix(f"a Kronecker product with a 2 x 2 factor has an even order, not {m}")
    return np.kron(draw.haar(2, 2), draw.haar(m // 2, m // 2))
