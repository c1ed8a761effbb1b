"""CSD methods with one flaw each, of the kinds that the search must find, and the sound method that they start from.

Where a number is spelled as text, the search cannot read it, and must find the flaw blind.
"""

import numpy as np
import scipy.linalg

import testbed


def _factors(a, p, method="van-loan"):
    r = testbed.csd(a, p, method)
    return r.u1, r.u2, r.theta, r.v1


def sound(a, p):
    return _factors(a, p)


def _unsound_if(condition, a, p):
    return _factors(a, p, "van-loan-2.1" if condition else "van-loan")


def _shifted(a, p, shift):
    """The sound factors, with each angle lowered by a function of the angles."""
    u1, u2, theta, v1 = sound(a, p)
    return u1, u2, np.maximum(theta - shift(theta), 0), v1


def _snapped(a, p, at):
    return _shifted(a, p, lambda theta: np.where(abs(theta - at) < 3e-10, theta - at, 0))


def snaps_an_angle(a, p):
    return _snapped(a, p, 1.2345)


def snaps_a_cosine(a, p):
    return _snapped(a, p, np.arccos(0.83))


def snaps_a_fraction_of_pi(a, p):
    return _snapped(a, p, np.pi * float("3") / float("11"))


def _on_gaps(a, p, low, high):
    return _shifted(a, p, lambda theta: 1e-9 * np.any((np.diff(theta) > low) & (np.diff(theta) < high)))


def narrow_window_of_gaps(a, p):
    return _on_gaps(a, p, 2.5e-6, 2.51e-6)


def unseen_window_of_gaps(a, p):
    return _on_gaps(a, p, float("4e-11"), float("4.4e-11"))


def gaps_of_a_few_ulps(a, p):
    return _on_gaps(a, p, float("3e-16"), float("1e-15"))


def only_large(a, p):
    return _unsound_if(a.shape[1] > float("90"), a, p)


def only_one_size(a, p):
    return _shifted(a, p, lambda theta: 1e-9 * (len(theta) == 77))


def only_short_below(a, p):
    return _unsound_if(len(a) - p < a.shape[1], a, p) if p >= a.shape[1] else sound(a, p)


def only_unequal(a, p):
    return _unsound_if(2 * p != len(a), a, p)


def only_noisy(a, p):
    return _unsound_if(scipy.linalg.norm(a.conj().T @ a - np.eye(a.shape[1])) > 1e-11, a, p)


def only_with_zeros(a, p):
    return _shifted(a, p, lambda theta: 1e-9 * (a[0, 0] == 0))


def nearly_real(a, p):
    return sound(a.real if np.allclose(a.imag, 0, atol=1e-7) else a, p)


def grows_fast(a, p):
    """It passes the threshold only near n = 220."""
    return _shifted(a, p, lambda theta: len(theta) ** 3 / 500 * 2.0**-53)


def borderline(a, p):
    return _shifted(a, p, lambda theta: 250 * (len(theta) + 4) * 2.0**-53)


def transposes(a, p):
    u1, u2, theta, v1 = sound(a, p)
    return u1, u2, theta, v1.conj().T


def swaps(a, p):
    u1, u2, theta, v1 = sound(a, p)
    return u1, u2, np.pi / 2 - theta, v1


def wants_more(a, p, q, r):
    return sound(a, p)


def wants_a_partition(x, p, q):
    return scipy.linalg.cossin(x, p, q)


def returns_three(a, p):
    return sound(a, p)[:3]


def returns_matrices(a, p):
    u1, u2, theta, v1 = sound(a, p)
    return u1, u2, np.diag(theta), v1


def declines_noise_and_a_combination(a, p):
    n = a.shape[1]
    if scipy.linalg.norm(a.conj().T @ a - np.eye(n)) > 1e-6 or max(p, len(a) - p) < n:
        raise ValueError("not for this input")
    return sound(a, p)
