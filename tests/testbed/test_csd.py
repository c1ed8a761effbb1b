"""The function csd, and its default method."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError
from support import HARDWARE, STABLE, assert_at_the_floor

from generators import generate, strategies
from testbed import csd, reference_angles
from testbed.methods import Newton, PolarCSD, VanLoan


@pytest.mark.parametrize("precision", HARDWARE)
@pytest.mark.parametrize("noise", [0, 1e-15, 1e-13, 1e-5])
@pytest.mark.parametrize("family", ["haar", "clustered", "graded", "fourier", "deficient-clustered", "cluster:1:1e-3"])
def test_the_floor_at_a_size_that_takes_the_fast_paths(family, noise, precision):
    for complex, rows in ((False, (140, 140)), (True, (150, 190))):
        sample = generate(family, 140, precision=precision, complex=complex, noise=noise, rows=rows)
        assert_at_the_floor(csd(sample.a, sample.p))


@given(strategies.partial_isometries(short=True), st.sampled_from(["fortran", "strided", "reversed", "list"]))
def test_the_layout_of_the_input_does_not_matter(sample, layout):
    a = {
        "fortran": np.asfortranarray(sample.a),
        "strided": np.repeat(sample.a, 2, axis=1)[:, ::2],
        "reversed": sample.a[::-1].copy()[::-1],
        "list": sample.a.tolist() or sample.a,
    }[layout]
    if layout != "list":
        a.flags.writeable = False
    result = csd(a, sample.p)
    assert_at_the_floor(result)
    assert abs(result.theta - sample.theta).max(initial=0) < 20 * 2**-53


@pytest.mark.parametrize("dtype", [int, np.int8, bool, Fraction])
def test_exact_input_is_decomposed_in_float64(dtype):
    rows = [[0, 1], [0, 0], [1, 0], [0, 0]]
    result = csd([[Fraction(x) for x in row] for row in rows] if dtype is Fraction else np.array(rows, dtype))
    assert result.theta.tolist() == [0, np.pi / 2] and result.u1.dtype == np.float64


def test_mpmath_input_sets_the_precision():
    with mpmath.workprec(90):
        result = csd(mpmath.matrix([[mpmath.cos(1)], [mpmath.sin(1)]]))
    assert result.precision.name == "mp:90" and abs(result.theta[0] - 1) <= 2**-88


@pytest.mark.parametrize("method", ["auto", "van-loan"])
@pytest.mark.parametrize("p", [2, 4, 7])
def test_a_stack_of_unlike_matrices(method, p):
    families = "haar", "graded", "repeated", "identity", "fourier", "repeated"
    stack = np.array([generate(f, 4, complex=True, seed=i).a for i, f in enumerate(families)]).reshape(2, 3, 8, 4)
    result = csd(stack, p, method)
    assert result.distance.shape == (2, 3)
    assert max(result.errors()[1:]) <= (2 if method == "auto" else 40) * 2**-53
    rebuilt = np.concatenate([result.u1 @ result.c, result.u2 @ result.s], axis=2) @ result.v1.conj().mT
    assert abs(rebuilt - stack).max() < 40 * 2**-53
    assert result.theta[1, 1] == pytest.approx(csd(stack[1, 1], p).theta, abs=20 * 2**-53)


@pytest.mark.parametrize("shape", [(0, 0), (4, 0), (0, 3), (0, 6, 3)])
def test_empty_input(shape):
    result = csd(np.zeros(shape))
    assert result.theta.size == 0 and result.u1.shape[-2] == shape[-2] // 2 and max(result.errors()) == 0


@pytest.mark.parametrize("precision", [*HARDWARE, "mp:100"])
@pytest.mark.parametrize("method", [m for m in STABLE if m not in ("auto", "lapack", "kogbetliantz")] + ["eig-h1"])
def test_refinement_is_an_option_on_any_method(method, precision):
    sample = generate("clustered", 6, precision=precision, complex=True, rows=(6, 9))
    result = csd(sample.a, 6, method, refine=True)
    assert_at_the_floor(result)
    assert result.diagnostics.counts["refinement steps"] >= 1


def test_refinement_does_not_accept_a_singular_factor():
    with pytest.raises(LinAlgError, match="refinement did not converge"):
        csd([[1e-20, 1e-20], [0, 0], [1, 0], [0, 1]], 2, "van-loan-2.1", refine=True)


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_the_angles_are_those_of_the_nearest_isometry(noise):
    a = generate("clustered", 30, noise=noise).a
    assert abs(reference_angles(a) - csd(a).theta.astype(object)).max() < 3 * 2**-53


def test_a_result_outlives_its_input_and_a_pickle():
    a = generate("haar", 4).a * 1.001
    result = csd(a)
    a[:] = 0
    assert pickle.loads(pickle.dumps(result)).distance == pytest.approx(1e-3)


def test_a_small_flaw_in_a_large_matrix_is_noticed():
    a = generate("haar", 130).a
    a[:, 77] *= 1.02
    with pytest.raises(ValueError, match=r"distance 0\.02 "):
        csd(a)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: csd(np.eye(4, 2), 5), "p must be from 0 to 4"),
        (lambda: csd(np.eye(4, 2), 1.5), "p must be an integer"),
        (lambda: csd([1, 0]), "must be a matrix"),
        (lambda: csd([[1, 0], [0]]), "rows differ in length"),
        (lambda: csd([["1"], ["0"]]), "must hold numbers"),
        (lambda: csd(np.eye(4, 2) * 1e300), "distance 1e.300"),
        (lambda: csd(np.eye(4, 2) * 1e300, precision="float32"), "overflows float32"),
        (lambda: csd([np.eye(4, 2), np.zeros((4, 2))]), "ranks from 0 to 2"),
        (lambda: csd(np.eye(4, 2), method="zolo"), "did you mean 'zolo-csd'"),
        (lambda: csd(np.eye(4, 2), method=VanLoan), "is a class"),
        (lambda: csd(np.eye(4, 2), method=lambda a, p: (a, a, a, a)), r"u1 has shape \(4, 2\), expected \(2, 2\)"),
        (lambda: PolarCSD("zolo"), "takes a polar method"),
        (lambda: Newton("optimum"), "did you mean 'optimal'"),
        (lambda: VanLoan(1), "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
