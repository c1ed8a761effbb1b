import numpy as np
import pytest
import scipy.linalg
from support import EXACT, PRECISIONS, H, defect, miss

from generators import randsvd
from testbed import get_precision, polar
from testbed.algorithms.polar import POLAR_METHODS

every_method = pytest.mark.parametrize("method", POLAR_METHODS)


def check(a, method, precision="float64", side="right"):
    w, h = polar(a, side, method, precision)
    residual, orthogonality = (8, 2) if method == "auto" else (80, 40)
    assert miss(a, *((w, h) if side == "right" else (h, w)), precision=precision) <= residual
    assert defect(w if len(w) >= w.shape[1] else H(w), precision) <= orthogonality
    assert (h == H(h)).all()
    values = EXACT.eigh(EXACT.array(h))[0]
    assert values[0] >= -values[-1] * get_precision(precision).u * 20
    return w, h


@every_method
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("power", [0, 0.5, 0.95, 1.3])
def test_conditioning_up_to_and_beyond_the_precision(method, precision, power):
    kappa = float(get_precision(precision).u) ** -power
    check(randsvd(5, kappa, 3, precision=precision, complex=True), method, precision)
    check(randsvd(5, kappa, 2, precision=precision)[:, :4], method, precision)


@every_method
@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("scale", [1, 1e300, 1e-300])
@pytest.mark.parametrize("a", [np.zeros((3, 2)), np.ones((3, 3)), np.arange(8.0).reshape(2, 4), np.diag([2, 0, 1j])])
def test_singular_zero_wide_and_extreme_matrices(method, side, scale, a):
    check(a * scale, method, side=side)


@every_method
def test_a_reflection_stays_one(method):
    w, h = check(np.array([[1, 1], [1, -1]]), method)
    assert np.linalg.det(w) == pytest.approx(-1, abs=10 * 2**-53)
    assert h == pytest.approx(2**0.5 * np.eye(2), abs=10 * 2**-53)


@pytest.mark.parametrize("dtype", ["i1", "i8", "f4", "f8", "c8"])
@pytest.mark.parametrize("side", ["right", "left"])
def test_it_agrees_with_scipy(dtype, side):
    stack = np.random.default_rng(0).integers(-9, 9, (2, 3, 5)).astype(dtype)
    for ours, theirs in zip(polar(stack, side), scipy.linalg.polar(stack[1], side), strict=True):
        assert ours.dtype == theirs.dtype
        assert abs(ours[1] - theirs).max() <= 30 * np.finfo(ours.dtype).eps * abs(theirs).max()


def test_bad_input():
    for arguments, message in (([[1]], "lft"), "did you mean 'left'"), (([[1, np.nan]],), r"a\[0, 1\] is nan"):
        with pytest.raises(ValueError, match=message):
            polar(*arguments)
