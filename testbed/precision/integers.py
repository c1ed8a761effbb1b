"""Exact products of matrices of Python integers, at the speed of BLAS."""

import numpy as np

from testbed.precision.arrays import Matrix

LIMB = 16  # bits; sums of up to 2^21 products of two limbs are exact in float64


def _limbs(a: Matrix) -> dict[int, Matrix]:
    """The nonzero layers of a in base 2^LIMB, as float64 matrices that carry the signs."""
    entries = a.ravel().tolist()
    count = max(max(entries), -min(entries)).bit_length() // LIMB + 1
    raw = b"".join([abs(x).to_bytes(2 * count, "little") for x in entries])
    digits = np.frombuffer(raw, "<u2").reshape(*a.shape, count)
    signs = np.where(a < 0, -1.0, 1.0)
    return {k: digits[..., k] * signs for k in range(count) if digits[..., k].any()}


def integer_product(a: Matrix, b: Matrix) -> Matrix:
    """a @ b for object arrays of integers."""
    if min(*a.shape, b.shape[1]) < 12:
        return a @ b
    left, right = _limbs(a), _limbs(b)
    count = max(left, default=0) + max(right, default=0) + 5  # room for the carries and the sign
    digits = np.empty((len(a), b.shape[1], count), "<u2")
    carry = np.zeros(digits.shape[:2], np.int64)
    for k in range(count):
        for i in left:
            if k - i in right:
                carry += (left[i] @ right[k - i]).astype(np.int64)
        digits[..., k] = carry & (2**LIMB - 1)
        carry >>= LIMB
    raw, size = digits.tobytes(), 2 * count
    entries = [int.from_bytes(raw[k : k + size], "little", signed=True) for k in range(0, len(raw), size)]
    return np.array(entries, dtype=object).reshape(carry.shape)
