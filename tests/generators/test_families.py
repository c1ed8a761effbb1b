"""Each family has the properties that it declares."""

import numpy as np
import pytest
from support import EXACT, PRECISIONS

from generators import default_noise, generate, hilbert, randsvd
from generators.families import FAMILIES
from testbed import get_precision, reference_angles
from testbed.measure.accurate import distance


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("name", FAMILIES)
def test_declared_properties(name, precision, complex):
    fp, family = get_precision(precision), FAMILIES[name]
    sample = generate(name, 4, precision=precision, complex=complex)
    assert sample.a.shape == (8, 4) and fp.is_complex(sample.a) == complex
    assert fp.array(sample.a).dtype == sample.a.dtype
    assert distance(sample.a, fp) < 15 * fp.u
    assert sample.rank == (4 if family.full_rank else 3) == round(float(fp.norm(sample.a)) ** 2)
    assert (sample.theta is not None) == family.knows_angles
    if family.knows_angles:
        assert abs(reference_angles(sample.a, digits=64) - sample.theta.astype(object)).max() < 15 * fp.u


def test_a_seed_means_one_matrix_in_every_precision():
    a = generate("haar", 5, seed=3).a
    assert (generate("haar", 5, seed=3).a == a).all()
    assert abs(generate("haar", 5, seed=3, precision="mp:100").a - a).max() < 20 * 2**-53
    assert abs(generate("haar", 5, seed=4).a - a).max() > 0.1


def test_haar_has_no_preferred_sign():
    """Without the sign convention of its QR factorization, the first entry would always be negative."""
    first = np.array([generate("haar", 2, seed=seed).a[0, 0] for seed in range(400)])
    assert abs(first.mean()) < 0.1 and (first**2).mean() == pytest.approx(1 / 4, rel=0.2)


def test_noise_and_clusters_follow_the_paper_in_float64_and_scale_elsewhere():
    noise = generate("haar", 40, complex=True, noise=True).a - generate("haar", 40, complex=True).a
    assert [noise.real.std(), noise.imag.std()] == pytest.approx([1e-10, 1e-10], rel=0.05)
    assert [default_noise(p) for p in ("float32", "float64", "mp:106")] == [3e-5, 1e-10, 1e-20]
    assert np.diff(generate("clustered", 200).theta).min() < 1e-15
    assert np.median(np.diff(generate("clustered", 20, precision="mp:200").theta)) < 1e-20


def test_the_rank_rounds_halves_up():
    assert generate("deficient-haar", 30).rank == generate("deficient-clustered", 30).rank == 23


def test_noise_on_a_bidiagonal_family_stays_on_the_bands():
    clean, noisy = (generate("bidiagonal-haar", 6, noise=level).a for level in (0, True))
    bands = np.tile(np.eye(6) + np.eye(6, k=1), (2, 1)) > 0
    assert ((noisy != 0) == bands).all() and (noisy != clean)[bands].all()


@pytest.mark.parametrize(
    ("mode", "sigma"), [(1, [1, 0.01, 0.01]), (2, [1, 1, 0.01]), (3, [1, 0.1, 0.01]), (4, [1, 0.505, 0.01])]
)
def test_randsvd(mode, sigma):
    assert np.linalg.svdvals(randsvd(3, 100, mode)) == pytest.approx(sigma, abs=20 * 2**-53)


def test_randsvd_with_random_values():
    exponents = np.log10(np.linalg.svdvals(randsvd(100, 1e8, 5)))
    assert exponents.min() > -8 and exponents.max() < 0 and exponents.mean() == pytest.approx(-4, abs=0.7)


def test_hilbert_entries_are_correctly_rounded():
    assert abs(EXACT.array(hilbert(3, "mp:100"))[0, 2] * 3 - 1) <= 2**-100


@pytest.mark.parametrize(
    ("family", "n", "message"),
    [
        ("har", 4, "did you mean 'haar'"),
        ("hadamard", 3, "power of two"),
        ("cluster:2", 4, "not an angle"),
        ("haar", 10**6, "16384"),
    ],
)
def test_bad_requests(family, n, message):
    with pytest.raises(ValueError, match=message):
        generate(family, n)
