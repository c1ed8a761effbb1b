"""The factors of a complete CSD, in two layouts."""

from typing import NamedTuple

import numpy as np

from testbed.precision.arrays import Matrix, Vector


class CompleteFactors(NamedTuple):
    """A stack of x = diag(u1, u2) M diag(v1, v2)^H.

    Each factor has first the r columns that belong to the angles, then those of the identity blocks:
    u1 = [r, 11, 12], u2 = [r, 21, 22], v1 = [r, 11, 21] and v2 = [r, 12, 22], where ij is the identity that
    joins u_i to v_j. M has C, -S, S and C on the angles, and every identity block is +I.
    """

    u1: Matrix
    u2: Matrix
    v1: Matrix
    v2: Matrix
    theta: Vector
    c: Vector
    s: Vector


class Linked(NamedTuple):
    """The same, where an angle of 0 or pi/2 counts as two entries of identity blocks, and the others as rotations.

    u1 = [11, rotations, 12], u2 = [22, rotations, 21], v1 = [11, rotations, 21] and v2 = [22, rotations, 12].
    There is an angle for each column of v1.
    """

    u1: Matrix
    u2: Matrix
    v1: Matrix
    v2: Matrix
    theta: Vector
    c: Vector
    s: Vector
    #: The sizes of the blocks 11 and 21.
    at_zero: int
    at_right: int

    @property
    def rotations(self) -> int:
        return self.v1.shape[2] - self.at_zero - self.at_right

    def complete(self) -> CompleteFactors:
        """If v1 is the smallest factor, each entry of the blocks 11 and 21 has a partner in 22 or 12."""
        u2, v2, k22 = self.u2, self.v2, self.u2.shape[2] - self.rotations - self.at_right
        if k22 > self.at_zero:
            u2, v2 = (
                np.concatenate([f[..., : self.at_zero], f[..., k22:], f[..., self.at_zero : k22]], axis=2)
                for f in (u2, v2)
            )
        if self.at_right:
            r = self.v1.shape[2]
            v2 = negated(v2, slice(r - self.at_right, r))
        return CompleteFactors(self.u1, u2, self.v1, v2, self.theta, self.c, self.s)


def negated(u: Matrix, columns: slice) -> Matrix:
    """A copy. Its zeros keep their sign."""
    u = u.copy(order="K")
    u[..., columns] = 0 - u[..., columns]
    return u
