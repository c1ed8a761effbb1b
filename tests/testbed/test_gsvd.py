import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from support import HARDWARE, STABLE, H, defect, miss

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
