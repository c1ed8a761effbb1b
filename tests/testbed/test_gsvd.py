import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from support import EXACT, HARDWARE, STABLE, H, defect, miss, slow_unless

from generators.draw import Draw
from testbed import get_precision, gsvd


def check(a, b, precision, tolerance=20, orthogonality=2, **options):
    g = gsvd(a, b, precision=precision, **options)
    assert miss(a, g.u, g.c, H(g.x), precision=precision) <= tolerance
    assert miss(b, g.v, g.s, H(g.x), precision=precision) <= tolerance
    assert max(defect(g.u, precision), defect(g.v, precision)) <= orthogonality
    assert defect(np.vstack([g.c, g.s])[:, : g.rank], precision) <= 6
    assert len(g.values) == g.rank and (g.values[1:] >= g.values[:-1]).all()
    return g


@pytest.mark.parametrize("precision", [*HARDWARE, "mp:90"])
@given(sizes=st.tuples(*[st.integers(0, 6)] * 6), flags=st.tuples(*[st.booleans()] * 3), seed=st.integers(0, 99))
def test_any_shapes_and_ranks(precision, sizes, flags, seed):
    m, p, n, rank_a, rank_b, common = sizes
    rng = np.random.default_rng(seed)
    space = rng.integers(-3, 4, (common, n))  # integers keep the ranks exact
    a, b = (
        rng.integers(-3, 4, (k, r)) @ rng.integers(-3, 4, (r, common)) @ space for k, r in ((m, rank_a), (p, rank_b))
    )
    g = check(a * (1j if flags[0] else 1), b * (1j if flags[1] else 1), precision, full_matrices=flags[2])
    assert g.rank == (np.linalg.matrix_rank(np.vstack([a, b])) if (m + p) * n else 0)
    if flags[2]:
        assert (g.u.shape, g.v.shape, g.x.shape) == ((m, m), (p, p), (n, n))
        assert n == 0 or np.linalg.matrix_rank(get_precision(precision).to_float(g.x)) == n


@pytest.mark.parametrize("method", STABLE)
def test_the_values_solve_the_generalized_eigenvalue_problem(method):
    draw = Draw.seeded(0, "gsvd", get_precision("float64"), True)
    a, b = draw.gaussian(7, 5) * 1e3, draw.gaussian(6, 5)
    g = check(a, b, "float64", 200, 100, method=method)
    assert g.values**2 == pytest.approx(scipy.linalg.eigvalsh(H(a) @ a, H(b) @ b), rel=2000 * 2**-53)


@pytest.mark.parametrize("method", STABLE)
def test_three_zero_and_three_infinite_values(method):
    g = check(np.eye(3, 6), np.eye(3, 6, 3), "float64", method=method)
    assert g.values.tolist() == [0, 0, 0, np.inf, np.inf, np.inf]


@pytest.mark.parametrize("scales", [(1e19, 1), (1, 1e19), (1e-30, 1e-11), (1e30, 1e37)])
def test_each_matrix_is_reproduced_relative_to_its_own_norm(scales):
    draw = Draw.seeded(0, "scales", get_precision("float32"), True)
    g = check(draw.gaussian(5, 4) * scales[0], draw.gaussian(3, 4) * scales[1], "float32", 5)
    assert g.x.dtype == np.complex64


def test_norms_too_far_apart():
    assert check([[1e200, 0]], [[0, 1e-200]], "float64").values.tolist() == [0, np.inf]
    with pytest.raises(ValueError, match="rescale"):
        gsvd(np.float32([[1e25]]), np.float32([[1e-25]]))


def test_the_rank_tolerance_is_adjustable():
    a = np.diag([1, 1e-9])
    assert (gsvd(a, a).rank, gsvd(a, a, rtol=1e-6).rank) == (2, 1)
    with pytest.raises(ValueError, match="rtol"):
        gsvd(a, a, rtol=2)
    with pytest.raises(ValueError, match="same number of columns"):
        gsvd(a, np.eye(3))


def exact_values(a, b):
    r = EXACT.qr(EXACT.array(b))[1]
    return EXACT.svdvals(EXACT.solve_upper(r, H(EXACT.array(a)), transposed=True))[::-1]


@pytest.mark.parametrize("precision", slow_unless([*HARDWARE, "mp:90"], HARDWARE))
@pytest.mark.parametrize("graded", ["a", "b", "both", "alike", "mildly"])
@pytest.mark.parametrize("complex", [False, True])
def test_graded_pairs_have_every_value_to_high_relative_accuracy(precision, graded, complex):
    fp = get_precision(precision)
    for seed in range(4):
        draw = Draw.seeded(seed, "graded", fp, complex)
        first, second = (draw.rng.permutation(draw.powers_of_ten(np.linspace(0, 12, 6))) for _ in range(2))
        scales = {"a": (first, 1), "b": (1, first), "both": (first, second), "alike": (first, first)}
        a, b = (draw.gaussian(8, 6) * d for d in scales.get(graded, (1, fp.sqrt(fp.sqrt(fp.sqrt(first))))))
        g = check(a, b, precision, 12)
        assert abs(EXACT.array(g.values) / exact_values(a, b) - 1).max() < 40 * float(fp.u)
        assert abs(np.diag(g.c) / np.diag(g.s) / g.values - 1).max() < 4 * float(fp.u)


def test_the_finite_values_are_accurate_where_b_is_short_and_graded():
    draw = Draw.seeded(0, "short", get_precision("float64"), False)
    a, b = draw.gaussian(8, 6), draw.gaussian(4, 6) * 10.0 ** -np.arange(0, 12, 2)
    values = gsvd(a, b).values
    assert abs(values[:4] * exact_values(b, a)[::-1] - 1).max() < 40 * 2**-53 and np.isinf(values[4:]).all()


@pytest.mark.parametrize("method", ["auto", "van-loan"])
def test_the_units_of_a_column_do_not_matter(method):
    a, b = np.random.default_rng(0).standard_normal((2, 1000, 5)).astype(np.float32)
    units = np.float32([1, 1, 2**-13, 1, 1])
    g = gsvd(a * units, b * units, method)
    assert g.values == pytest.approx(gsvd(a, b).values, rel=(4 if method == "auto" else 100) * 2**-24)
    assert not any("rank" in note for note in g.diagnostics.notes)
    cut = gsvd(a * units, b * units, method, rtol=1e-3)
    assert cut.rank == 4 and "numerical rank 4" in cut.diagnostics.notes[-1]


def test_a_column_of_rounding_errors_is_dropped():
    a, b = np.random.default_rng(0).standard_normal((2, 9, 4)) * [1, 1e-17, 1e-10, 1]
    assert (gsvd(a, b).rank, gsvd(a, b, rtol=0).rank) == (3, 4)


@pytest.mark.parametrize("precision", HARDWARE)
@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("kind", ["zero column", "differences", "product", "nearly common"])
def test_a_singular_b_gives_infinite_values(precision, n, kind):
    rng = np.random.default_rng(n)
    a, b, nullity = rng.standard_normal((n + 2, n)), np.eye(n) - np.roll(np.eye(n), 1, axis=1), 1
    if kind == "zero column":
        b = rng.standard_normal((n + 3, n)) * (np.arange(n) != 2)
    elif kind == "product":
        b, nullity = rng.standard_normal((2 * n, n - 3)) @ rng.standard_normal((n - 3, n)), 3
    elif kind == "nearly common":
        a -= a.mean(axis=1, keepdims=True) * (1 - 1e-3)
    g = check(a.astype(precision), b.astype(precision), precision)
    assert g.rank == n and np.isinf(g.values).sum() == nullity


@pytest.mark.parametrize("seed", [0, 1, 73])
def test_a_short_graded_a_has_accurate_values_where_the_csd_is_several_roundoffs_off(seed):
    rng = np.random.default_rng(seed)
    a = np.linalg.qr(rng.standard_normal((5, 3)))[0].T
    b = np.linalg.qr(rng.standard_normal((6, 5)))[0] @ (np.eye(5) + 0.1 * rng.standard_normal((5, 5)))
    a, b = a * 1e-12 ** rng.random(5), b * 1e-12 ** rng.random(5)
    values = check(a, b, "float64").values
    assert abs(values[2:] / exact_values(a, b) - 1).max() < 100 * 2**-53 and not values[:2].any()
