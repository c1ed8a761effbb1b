"""That each named method really takes its paper's steps."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from support import PRECISIONS, H, defect, miss

from generators import generate, hilbert, randsvd
from generators.checks import assert_stable
from testbed import Diagnostics, csd, get_precision, polar
from testbed.algorithms.polar.zolotarev import halley_steps, two_steps
from testbed.lapack import calls, drivers
from testbed.methods import QDWH, DivideConquer, Newton, PolarCSD, SpectralEig, VanLoan, Zolo
from testbed.precision.base import Precision
from testbed.precision.native import NativePrecision

U = 2.0**-53


@pytest.fixture
def no_svd_or_eigensolver(monkeypatch):
    for owner in (Precision, NativePrecision):
        for kernel in ("svd", "eigh"):
            monkeypatch.setattr(owner, kernel, None)


@pytest.mark.parametrize(("level", "bits"), [(1, 53), (10, 53), (50, 53), (21, 24), (197, 200)])
def test_two_zolotarev_steps_map_the_whole_interval_to_one(level, bits):
    steps = two_steps(level, bits)
    mp = steps[0].l.context
    for k in range(41):
        x = steps[0].l ** (mp.mpf(k) / 40)
        for step in steps:
            x = step.scale * (x + sum(a * x / (x * x + o) for a, o in zip(step.weights, step.poles, strict=True)))
        assert abs(1 - x) * 2**bits <= 2


def test_degrees_and_step_counts_in_float64():
    assert len(two_steps(50, 53)[0].poles) == 8
    assert len(halley_steps(50, 53)) == 6


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("method", ["zolo-csd", "qdwh-csd", DivideConquer(1)], ids=str)
def test_no_classical_solver_stands_in(method, precision, no_svd_or_eigensolver):
    result = assert_stable(method, generate("haar", 6, precision=precision, complex=True), tolerance=30)
    assert not result.diagnostics.fallbacks
    assert {"spectral splits", "secular iterations"} & result.diagnostics.counts.keys()


@pytest.mark.parametrize("polar_method", [Zolo(), QDWH()], ids=str)
@pytest.mark.parametrize("values", [np.linspace(-1, 1, 9), [1, 1, 1, 2, 2], 1 + 1e-13 * np.arange(7), [0, 0, 1]])
def test_spectral_divide_and_conquer(polar_method, values):
    q = generate("haar", len(values), rows=(len(values), 0)).a
    a = q * values @ q.T
    a = (a + a.T) / 2
    found, v = SpectralEig(polar_method).decompose(a, get_precision("float64"), Diagnostics())
    assert miss(a, v, np.diag(found), H(v), precision="float64") < 60
    assert defect(v, "float64") < 6


def test_a_shift_on_an_eigenvalue_is_moved():
    log = Diagnostics()
    values, _ = SpectralEig().decompose(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0.0]]), get_precision("float64"), log)
    assert values == pytest.approx([-(2**0.5), 0, 2**0.5], abs=10 * U)
    assert log.counts["moved shifts"]


def test_algorithm_5_1_and_its_fallback_are_recorded():
    plain = assert_stable("zolo-csd", generate("prescribed:0,0.2,0.5,0.7,0.9,1.2", 6), tolerance=60).diagnostics
    assert "Algorithm 5.1" in plain.notes and not plain.fallbacks
    hard = assert_stable("zolo-csd", generate("singular-near-identity", 16), tolerance=60).diagnostics
    assert "check of Algorithm 5.1 failed" in hard.fallbacks[0]
    assert "Algorithm 5.2" in csd(generate("deficient-haar", 8).a, method="zolo-csd").diagnostics.notes


def test_a_small_cosine_in_a_rank_deficient_matrix_costs_no_orthogonality():
    for n in (60, 85, 120, 170):
        result = csd(generate("deficient-clustered", n, seed=2, complex=True).a, method="zolo-csd")
        assert max(result.errors()[1:]) < 45 * U


def test_remark_3_iii_puts_c_and_s_on_the_circle():
    a = generate("haar", 8, noise=1e-8).a
    printed, processed = (csd(a, method=PolarCSD(diagonals=d)) for d in ("rayleigh", "angles"))
    assert abs(printed.c**2 + printed.s**2 - np.eye(8)).max() > 1e-9
    assert abs(processed.c**2 + processed.s**2 - np.eye(8)).max() <= 4 * U


def test_all_four_deflations_occur():
    counts = {}
    for family in ("repeated", "clustered", "graded", "cluster:0:1e-15", "cluster:pi/2:1e-15", "cluster:1:1e-15"):
        for seed in range(3):
            counts |= assert_stable(DivideConquer(1), generate(family, 40, seed=seed), tolerance=80).diagnostics.counts
    kinds = "small weight", "small end weight", "angle at 0", "angle at pi/2", "close angles"
    assert {f"deflations: {kind}" for kind in kinds} <= counts.keys()


def test_the_base_case_is_lapacks_up_to_25():
    small, large = (csd(generate("haar", n).a, method="divide-conquer").diagnostics for n in (25, 26))
    assert small.notes == ["LAPACK dbbcsd"] and large.notes == ["divided and merged", "LAPACK dbbcsd"]
    assert "secular iterations" in large.counts and not small.counts


def test_van_loans_threshold_trades_accuracy():
    a = generate("cluster:1.5697:1e-3", 8).a
    assert csd(a, method=VanLoan()).errors().residual < 50 * U
    assert csd(a, method=VanLoan(1 - 1e-9)).errors().residual > 500 * U


def test_van_loans_own_threshold_is_a_cosine():
    a = generate("prescribed:0.2,1,1.5,1.56,1.565,1.57", 6).a  # the last two cosines are below 0.01
    orders = [csd(a, method=m).diagnostics.counts["order of R1"] for m in (VanLoan(), VanLoan.from_cosine(0.01))]
    assert orders == [5, 2]


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("complex", [False, True])
def test_the_jacobi_variant_takes_one_svd_and_one_qr(precision, complex, monkeypatch):
    fp, calls = get_precision(precision), []
    sample = generate("cluster-pi2", 7, precision=precision, complex=complex)
    for name in ("svd", "qr"):
        owner = NativePrecision if fp.has_lapack else Precision
        kernel = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=kernel, **k: calls.append(f.__name__) or f(*a, **k))
    result = csd(sample.a, method="van-loan-jacobi", precision=fp)
    assert calls == ["svd", "qr"] and result.diagnostics.counts["Jacobi rotations"] >= 21
    assert max(result.errors()) < 80 * fp.u


def test_the_polished_variant_differs_only_on_singular_blocks():
    for noise, polished in ((0, True), (True, False)):
        a = generate("deficient-haar", 40, complex=True, noise=noise).a
        printed, variant = (csd(a, method=name) for name in ("zolo-csd", "zolo-csd-polished"))
        assert ("Newton-Schulz step on U" in variant.diagnostics.notes) == polished
        assert (variant.errors().orth_u1 < printed.errors().orth_u1 / 1.5) == polished
        assert (variant.u1 == printed.u1).all() != polished


@pytest.mark.parametrize("inversion", ["bidiagonal", "lu", "hybrid"])
@pytest.mark.parametrize("scaling", ["suboptimal", "optimal", "1-inf", "frobenius", "determinant", "none"])
def test_newton_scalings(scaling, inversion):
    a, log = randsvd(8, 1e3, complex=True) * 30, Diagnostics()
    q, h = polar(a, method=Newton(scaling, inversion), diagnostics=log)
    assert max(miss(a, q, h, precision="float64"), defect(q, "float64")) < 30
    assert (log.counts["Newton steps"] <= 8) == (scaling != "none")


@pytest.mark.parametrize(
    ("precision", "kappa", "size"),
    [
        ("float64", 1e8, 1e8),
        ("float64", 1e15, 1e200),
        ("float32", 1e5, 1e5),
        ("float32", 1e5, 1e37),
        ("mp:70", 1e15, 1e15),
    ],
)
def test_unscaled_newton_is_stable_where_remark_1_says(precision, kappa, size):
    a = randsvd(20 if precision != "mp:70" else 5, kappa, 2, precision=precision) * size
    for matrix in (a, a[:-1], a[:, :-1]):
        assert miss(matrix, *polar(matrix, method=Newton("none")), precision=precision) < 30


def test_unscaled_newton_is_unstable_where_the_inverse_is_the_larger():
    a = randsvd(20, 1e8, 2)
    assert miss(a, *polar(a, method=Newton("none")), precision="float64") > 1e5


@pytest.mark.parametrize("size", [1, 1e-200, 1e200])
def test_newton_with_the_users_bounds(size):
    a, steps = randsvd(20, 10) * size, []
    for bounds in ((size / 10, size), (size / 1e11, size * 1e9)):
        q, _ = polar(a, method=Newton(bounds=bounds), diagnostics=(log := Diagnostics()))
        assert defect(q, "float64") < 30
        steps.append(log.counts["Newton steps"])
    assert steps == [5, 9]  # Table 2.1, for b/a = 10 and 1e20
    assert miss(a, *polar(a, method=Newton(bounds=[size / 10, size])), precision="float64") < 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (1, 0.5)}, "0 < a <= b"),
        ({"bounds": 3}, "two finite numbers"),
        ({"bounds": (0.5, 1)}, "a is above"),
        ({"bounds": (1e-4, 1e-2)}, "b is below"),
        ({"bounds": (1e-4, 1), "scaling": "none"}, "belong to the suboptimal"),
    ],
)
def test_wrong_bounds_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        polar(randsvd(6, 1e3), method=Newton(**options))


def test_newton_takes_the_published_number_of_steps_on_hilbert_matrices():
    logs = [Diagnostics() for _ in range(4)]
    for n, log in zip((6, 8, 10, 12), logs, strict=True):
        polar(hilbert(n), method="newton", diagnostics=log)
    assert [log.counts["Newton steps"] for log in logs] == [8, 8, 9, 9]


@pytest.mark.parametrize(
    ("method", "missing", "used"), [("lapack", "2by1", "zuncsd"), ("kogbetliantz", "svd3", "ztgsja")]
)
def test_a_lapack_without_the_driver(method, missing, used, monkeypatch):
    find = calls.find
    monkeypatch.setattr(calls, "find", lambda name: None if name.endswith(missing) else find(name))
    for rows in ((5, 5), (7, 3), (2, 8)):
        result = assert_stable(method, generate("haar", 5, complex=True, rows=rows), tolerance=150)
        assert result.diagnostics.fallbacks[0].startswith(used)


@pytest.mark.skipif(not calls.find("dorcsd2by1"), reason="this LAPACK does not expose the driver")
def test_a_silent_failure_of_the_driver_is_an_error(monkeypatch):
    monkeypatch.setattr(drivers, "csd2by1", lambda a, p: (np.eye(3), np.eye(3), np.ones(3), np.eye(3)))
    with pytest.raises(LinAlgError, match="dorcsd2by1 reported success"):
        csd(generate("haar", 3).a, method="lapack")


@pytest.mark.parametrize("method", ["lapack", "kogbetliantz", "lapack+refine"])
def test_lapack_methods_say_that_they_need_hardware(method):
    with pytest.raises(ValueError, match="hardware precision only"):
        csd(np.eye(4, 2), method=method, precision="mp:60")
