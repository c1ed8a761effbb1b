"""Kinds of input that have broken other CSD codes, for every stable method."""

import numpy as np
import pytest
import scipy.linalg
from support import HARDWARE, STABLE, assert_at_the_floor

from generators import generate
from generators.checks import assert_stable
from generators.families import FAMILIES
from testbed import csd

pytestmark = pytest.mark.parametrize("method", STABLE)


def check(method, a, p, tolerance=400):
    result = assert_stable(method, a, p, tolerance=tolerance)
    if method == "auto":
        assert_at_the_floor(result)
    return result


@pytest.mark.parametrize("precision", HARDWARE)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family(method, family, precision):
    for complex in (False, True):
        sample = generate(family, 32 if complex else 16, precision=precision, complex=complex)
        assert check(method, sample.a, sample.p, 800).rank == sample.rank


def test_every_partition(method):
    for complex in (False, True):
        x = generate("haar", 10, rows=(5, 5), complex=complex).a
        for p in range(11):
            for q in range(1, 11):
                check(method, x[:, :q], p)


@pytest.mark.parametrize("controls", range(1, 6))
def test_controlled_unitaries(method, controls):
    m = 2 ** (controls + 1)
    x = scipy.linalg.block_diag(np.eye(m - 2), generate("haar", 2, rows=(1, 1), complex=True).a)
    for columns in np.hsplit(x, 2):
        theta = check(method, columns, m // 2).theta
        assert min(abs(theta).max(), abs(theta - np.pi / 2).max()) < 8 * 2**-53


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_the_null_space_stays_apart_from_the_angle_pi_over_4(method, rank):
    u, v = (generate("haar", 5, rows=(5, 0), seed=seed).a[:, :rank] for seed in (1, 2))
    result = check(method, np.vstack([u, -u]) @ v.T / 2**0.5, 5)
    assert result.theta == pytest.approx([np.pi / 4] * rank, abs=50 * 2**-53)


def test_a_float32_rotation_with_a_tiny_middle_row(method):
    a = np.float32([[0.6, -0.8], [1e-8, 2e-8], [0.8, 0.6]])
    check(method, a, 2, tolerance=20)


@pytest.mark.parametrize("decimals", [4, 12])
def test_a_matrix_typed_with_few_decimals(method, decimals):
    result = csd(generate("haar", 8, complex=True).a.round(decimals), method=method)
    assert 10.0**-decimals / 2 < result.distance < 10.0 ** (1 - decimals)
    assert result.errors().residual < 3 * result.distance
    inherited = 4 * result.distance if method == "van-loan-jacobi" else 0  # Van Loan's Theorem 3.1
    assert result.errors().orth_u2 < 100 * 2**-53 + inherited
    assert max(result.errors().orth_u1, result.errors().orth_v1) < 100 * 2**-53


def test_a_noisy_fourier_block(method):
    """Unless its columns are pivoted first, Zolo-pd leaves a residual of 3e8 u here."""
    sample = generate("fourier", 64, complex=True, noise=True, rows=(67, 129))
    result = csd(sample.a, sample.p, method)
    assert result.errors().residual < 3 * result.distance


def test_a_matrix_far_from_unitary_is_refused(method):
    with pytest.raises(ValueError, match=r"distance 34\.1 .* gsvd"):
        csd(np.arange(16).reshape(4, 4), method=method)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_and_inf_are_refused_by_entry(method, bad):
    a = np.eye(4, 2)
    a[2, 1] = bad
    for precision in ("float64", "mp:60"):
        with pytest.raises(ValueError, match=rf"a\[2, 1\] is {bad}"):
            csd(a, method=method, precision=precision)
