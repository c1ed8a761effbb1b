"""The one contract that every stable method meets in every precision, and that the unstable ones break."""

import numpy as np
import pytest
from hypothesis import given
from support import COMBINATIONS, HARDWARE, UNSTABLE, H, assert_at_the_floor, miss

from generators import generate, strategies
from generators.checks import assert_stable
from testbed import csd, get_precision, reference_angles
from testbed.methods import QDWH, ClassicalEig, DivideConquer, Newton, PolarCSD, SpectralEig, VanLoan

VARIANTS = [
    PolarCSD(diagonals="rayleigh"),
    PolarCSD(diagonals="eigenvalues"),
    PolarCSD(Newton("frobenius", "hybrid"), SpectralEig(QDWH())),
    PolarCSD(QDWH(), ClassicalEig()),
    DivideConquer(base_size=1),
    VanLoan(threshold=0.5),
    "zolo-csd+refine",
]


def tolerance(method, precision):
    """In units of u. LAPACK's iterations stop at about 100 u in float64."""
    if method in ("auto", "zolo-csd+refine"):
        return 3
    return 400 if precision in HARDWARE else 100


def check_contract(method, precision, sample):
    fp, before = get_precision(precision), sample.a.copy()
    r = assert_stable(method, sample, precision=precision, tolerance=tolerance(method, precision))
    (m, n), p, k = sample.a.shape, sample.p, sample.rank
    shapes = [x.shape for x in (r.u1, r.c, r.u2, r.s, r.v1)]
    assert shapes == [(p, min(p, k)), (min(p, k), k), (m - p, min(m - p, k)), (min(m - p, k), k), (n, k)]
    assert r.u1.dtype == r.u2.dtype == r.v1.dtype == sample.a.dtype
    assert r.theta.dtype == r.c.dtype == fp.zeros(0).dtype
    assert (np.diff(np.concatenate([fp.zeros(1), r.theta, [fp.half_pi]])) >= 0).all()
    assert (r.c >= 0).all() and (r.s >= 0).all()
    assert abs(r.theta - sample.theta).max(initial=0) <= fp.u * (tolerance(method, precision) + 20)
    assert (sample.a == before).all()
    if method == "auto":
        assert_at_the_floor(r)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(("method", "precision"), COMBINATIONS + [(v, p) for v in VARIANTS for p in HARDWARE], ids=str)
def test_contract(method, precision, complex):
    options = {"max_n": 8 if precision in HARDWARE else 4, "precision": precision, "complex": complex}

    @given(strategies.isometries(tall=True, **options) | strategies.partial_isometries(short=True, **options))
    def holds(sample):
        check_contract(method, precision, sample)

    holds()


@pytest.mark.parametrize(("method", "precision"), COMBINATIONS)
def test_errors_are_those_of_the_precision_asked_for(method, precision):
    """From the public factors alone, and bounded below as well: no method may cheat with more bits."""
    a = generate("haar", 6, precision="mp:300", complex=True).a
    r = csd(a, method=method, precision=precision)
    left = np.block([[r.u1, 0 * r.u1], [0 * r.u2, r.u2]])
    error = miss(a, left, np.vstack([r.c, r.s]), H(r.v1), precision=precision)
    assert (0.3 if method == "auto" else 2) < error < tolerance(method, precision)
    if r.theta.dtype == object:
        assert {x.context.prec for array in (r.u1, r.u2, r.v1, r.c, r.theta) for x in array.flat} == {r.precision.bits}


@pytest.mark.parametrize(("method", "precision"), [c for c in COMBINATIONS if c[1] != "mp:11"])
def test_noise_costs_no_more_than_the_distance(method, precision):
    sample = generate("deficient-clustered", 5, precision=precision, noise=True)
    r = csd(sample.a, method=method)
    assert r.rank == 4
    assert 0.99 * r.distance <= max(r.errors()) <= 5 * r.distance + 100 * float(r.precision.u)
    assert abs(r.theta - reference_angles(sample.a, digits=62)).max() <= 3 * r.distance + 100 * float(r.precision.u)


@pytest.mark.parametrize("precision", ["float64", "mp:200"])
@pytest.mark.parametrize("method", UNSTABLE)
def test_unstable_methods_lose_half_the_digits(method, precision):
    family = {"eig-h1": "cluster-0", "eig-sum": "cluster-pi4"}.get(method, "cluster-pi2")
    sample = generate(family, 4, precision=precision)
    with pytest.raises(AssertionError, match="not backward stable"):
        assert_stable(method, sample)
    assert max(csd(sample.a, method=method).errors()) > float(get_precision(precision).u) ** 0.5 / 100
    assert_stable(method, generate("prescribed:0.3,0.6,1.1", 3, precision=precision))
