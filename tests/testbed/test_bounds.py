"""The proved enclosures of the angles."""

import numpy as np
import pytest
from support import STABLE, UNSTABLE

from generators import generate
from generators.families import FAMILIES
from testbed import csd, get_precision, reference_angles

EXACT = get_precision("mp:1400")
FULL_RANK = [name for name, family in FAMILIES.items() if family.full_rank and not family.banded]


def assert_enclosed(result, a, p):
    low, high = map(EXACT.array, result.angle_bounds())
    exact = reference_angles(a, p, result.precision.bits // 3 + 12)
    slack = EXACT.ldexp(1, -result.precision.bits - 30)  # the reference's own error
    assert (low <= exact + slack).all() and (exact - slack <= high).all()
    return float(EXACT.ldexp((high - low).max(), result.precision.bits))


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 16), marks=pytest.mark.slow)], ids=["few", "many"])
@pytest.mark.parametrize("method", [*STABLE, *UNSTABLE])
def test_the_reference_lies_inside_for_every_method(method, seeds):
    for seed in seeds:
        for place, family in enumerate(FULL_RANK, seed):
            precision, noise = ["float64", "float64", "float32"][place % 3], [0, 0, True, 1e-4][place % 4]
            sample = generate(family, 4, seed=seed, precision=precision, complex=place % 5 < 2, noise=noise)
            p = sample.p + [0, 0, 0, -2, 3, -4, 0][place % 7]
            try:
                result = csd(sample.a, p, method)
            except np.linalg.LinAlgError:
                assert method in UNSTABLE
                continue
            assert_enclosed(result, sample.a, p)


@pytest.mark.parametrize("precision", ["float64", "float32", "float16", "mp:30", "mp:1200"])
def test_for_the_default_they_are_narrow(precision):
    sample = generate("clustered", 3 if "mp" in precision else 24, precision=precision, complex=True)
    a = np.asarray(sample.a)
    assert 0 < assert_enclosed(csd(sample.a), a, sample.p) < 60


@pytest.mark.parametrize("spoil", [lambda x: x * 1e200, lambda x: x * 0, lambda x: x[::-1], lambda x: x * (1 + 1e-9)])
@pytest.mark.parametrize("which", range(4))
def test_they_hold_for_any_result_at_all(spoil, which):
    a = generate("haar", 3).a
    r = csd(a)
    factors = [r.u1, r.u2, r.theta, r.v1]
    factors[which] = np.minimum(spoil(r.theta), 1.5) if which == 2 else spoil(factors[which])
    assert_enclosed(csd(a, method=lambda a, p: factors), a, 3)


def test_they_are_sharp():
    """An error in the angles alone reaches the bound, up to the overestimate of a 2-norm."""
    a, shift = generate("prescribed:pi/4", 2).a, 1e-9
    r = csd(a)
    low, high = csd(a, method=lambda a, p: (r.u1, r.u2, r.theta + shift, r.v1)).angle_bounds()
    assert low == pytest.approx(np.pi / 4, abs=shift / 20) and (low <= np.pi / 4).all() and (high > np.pi / 4).all()


def test_stacks_have_stacks_of_bounds_and_deficient_input_is_refused():
    result = csd(np.stack([generate("haar", 3, seed=seed).a for seed in range(4)]).reshape(2, 2, 6, 3))
    low, high = result.angle_bounds()
    assert low.shape == (2, 2, 3) and abs(high - result.theta).max() < 30 * get_precision("float64").u
    with pytest.raises(ValueError, match="full column rank"):
        csd(generate("deficient-haar", 4).a).angle_bounds()
