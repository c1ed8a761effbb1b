"""The kernels of every precision, checked against mpmath at far more bits."""

import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError
from support import PRECISIONS, H, defect, miss

from generators import generate
from generators.draw import Draw
from testbed import Precision, csd, get_precision
from testbed.precision.integers import integer_product

every_arithmetic = pytest.mark.parametrize(
    ("precision", "complex"), [(p, c) for p in PRECISIONS for c in (False, True)]
)


def gaussian(precision, complex, *shape):
    draw = Draw.seeded(1, "kernels", get_precision(precision), complex)
    return draw.fp, draw.gaussian(*shape)


@every_arithmetic
@pytest.mark.parametrize("shape", [(6, 4), (4, 6), (1, 1)])
def test_qr_and_svd(precision, complex, shape):
    fp, a = gaussian(precision, complex, *shape)
    q, r = fp.qr(a, full=True)
    assert max(miss(a, q, r, precision=fp), defect(q, fp)) < 15
    assert not np.tril(r, -1).any() and (fp.real(np.diagonal(r)) > 0).all()
    q, r, order = fp.pivoted_qr(a)
    assert miss(a[:, order], q, r, precision=fp) < 15
    assert (np.diff(np.abs(np.diagonal(r))) <= 0).all()
    u, sigma, v = fp.svd(a)
    assert max(miss(a, u, np.diag(sigma), H(v), precision=fp), defect(u, fp), defect(v, fp)) < 40
    assert abs(sigma - fp.svdvals(a)).max() < 20 * fp.u * sigma[0]


@every_arithmetic
def test_square_kernels(precision, complex):
    fp, a = gaussian(precision, complex, 5, 5)
    gram = fp.gram(a) + fp.eye(5)
    values, v = fp.eigh(gram)
    assert max(miss(gram, v, np.diag(values), H(v), precision=fp), defect(v, fp)) < 40
    r = fp.cholesky(gram)
    assert miss(gram, H(r), r, precision=fp) < 10
    assert miss(a, r, fp.solve_upper(r, a), precision=fp) < 15
    assert miss(a, H(r), fp.solve_upper(r, a, transposed=True), precision=fp) < 15
    assert miss(np.eye(5), gram, fp.inv(gram), precision=fp) < 60
    u, b, v = fp.bidiagonalize(a)
    assert miss(a, u, fp.dense(b), H(v), precision=fp) < 20


@every_arithmetic
@pytest.mark.parametrize("family", ["haar", "repeated", "signed-permutation"])
def test_simultaneous_bidiagonalization(precision, complex, family):
    fp, a = get_precision(precision), generate(family, 5, precision=precision, complex=complex, rows=(6, 8)).a
    p1, p2, theta, phi, q = fp.bidiagonalize_pair(a[:6], a[6:])
    left = np.block([[p1, fp.zeros((6, 5))], [fp.zeros((8, 5)), p2]])
    assert miss(a, left, np.vstack([fp.dense(b) for b in fp.bands(theta, phi)]), H(q), precision=fp) < 30
    assert max(defect(left, fp), defect(q, fp)) < 20


@pytest.mark.parametrize("precision", PRECISIONS)
def test_singular_input_to_a_solver_is_an_error(precision):
    fp = get_precision(precision)
    for kernel in (fp.inv, fp.cholesky, lambda a: fp.solve_upper(a, fp.eye(2))):
        with pytest.raises(LinAlgError):
            kernel(fp.array([[1, 0], [0, 0]]))


def test_float32_is_not_computed_in_double():
    fp, a = gaussian("float32", False, 60, 60)
    assert defect(fp.qr(a)[0], fp) > 4  # rounding a float64 result would give 1.2
    with pytest.raises(TypeError, match="float64 array reached a float32 kernel"):
        fp.mul(a, a.astype(float))


def test_mpmath_settings_are_neither_used_nor_changed():
    a = generate("haar", 3, precision="mp:100").a
    with mpmath.workprec(15):
        theta = csd(a, method="zolo-csd").theta
        assert mpmath.mp.prec == 15
    assert list(theta) == list(csd(a, method="zolo-csd").theta)
    assert pickle.loads(pickle.dumps(theta))[0].context.prec == 100


@given(st.integers(0, 300), st.integers(0, 300), st.randoms(use_true_random=True))
def test_integer_products_are_exact(left_bits, right_bits, random):
    a, b = (
        np.array([[random.randint(-(2**bits), 2**bits) for _ in range(13)] for _ in range(13)], dtype=object)
        for bits in (left_bits, right_bits)
    )
    assert (integer_product(a, b) == a @ b).all()


class Half(Precision):
    """A user's own precision, which supplies nothing but its scalar functions."""

    name, bits = "float16", 11
    sqrt, sin, cos, atan2 = map(staticmethod, (np.sqrt, np.sin, np.cos, np.arctan2))

    def array(self, x):
        return np.asarray(x).astype(np.float16)


@pytest.mark.parametrize("method", ["auto", "svd-csd", "van-loan", "zolo-csd", "divide-conquer"])
def test_a_precision_of_ones_own(method):
    result = csd(generate("haar", 4).a, method=method, precision=Half())
    assert result.u1.dtype == np.float16
    assert 2**-13 < max(result.errors()) < 40 * 2**-11


@pytest.mark.parametrize(("name", "hint"), [("flaot32", "'float32'"), ("mp113", "'mp:113'"), ("mp:2", "from 8")])
def test_a_bad_name_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=hint):
        get_precision(name)
