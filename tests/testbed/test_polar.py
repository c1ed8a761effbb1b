import numpy as np
import pytest
import scipy.linalg
from support import EXACT, PRECISIONS, H, defect, miss

from generators import randsvd
from generators.draw import Draw
from testbed import get_precision, polar
from testbed.algorithms.polar import POLAR_METHODS
from testbed.measure.polar import polar_errors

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


@pytest.mark.parametrize("shape", [(40, 40), (50, 40), (700, 30), (150, 130)])
@pytest.mark.parametrize("kappa", [1, 30, 3e3, 8e4, 1e7, 1e18])
@pytest.mark.parametrize("complex", [False, True])
def test_each_start_of_the_default_reaches_the_floor(shape, kappa, complex):
    fp = get_precision("float64")
    a = Draw.seeded(0, "tall", fp, complex).haar(*shape) @ randsvd(shape[1], kappa, complex=complex) * 1e200
    errors = polar_errors(a, *polar(a), fp)
    assert errors["orth_w"] <= 2 * 2**-53 and max(errors.values()) <= (4 if kappa < 1e5 else 12) * 2**-53


def test_a_stack_is_its_matrices_whatever_their_sizes_and_ranks():
    stack = np.random.default_rng(0).standard_normal((5, 4, 3))
    stack[1] *= 1e-300
    stack[2] *= 1e300
    stack[3, :, 0] = 0
    stack[4] = 0
    for a, w, h in zip(stack, *polar(stack), strict=True):
        assert max(polar_errors(a, w, h, get_precision("float64")).values()) <= 4 * 2**-53
