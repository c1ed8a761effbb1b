"""The polar decomposition of any matrix. Its singular values are the sines of a recipe's angles."""

from typing import Any, ClassVar

import numpy as np

from generators.draw import Draw
from generators.polar_matrices import hilbert
from generators.problems.base import Arguments, Problem, transposed
from generators.problems.tables import plain, varied, with_patterns
from generators.recipe import Recipe, spread
from testbed import Diagnostics, Precision, polar
from testbed.algorithms.polar import POLAR_METHODS
from testbed.algorithms.polar.base import PolarMethod
from testbed.common.names import look_up
from testbed.measure.polar import polar_errors
from testbed.user.function import Signature


def _build(recipe: Recipe, draw: Draw) -> Arguments:
    fp, rank = draw.fp, len(recipe.angles)
    left, right = recipe.factor(0, recipe.rows[0], rank, draw), recipe.factor(2, recipe.n, rank, draw)
    a = fp.outer(left * fp.sin(fp.array(recipe.angles)), right)
    return (fp.ldexp(a * spread(recipe.grading, recipe.n, draw), recipe.scale),)


def _conditioned(summary: str, exponents: Any) -> Any:
    """Singular values u^e, for the exponents e that a function of n gives."""

    def make(draw: Draw, n: int) -> Arguments:
        sigma = draw.u ** draw.fp.array(exponents(n))
        return (draw.fp.outer(draw.haar(n, n) * sigma, draw.haar(n, n)),)

    return plain(summary, make)


def _from_left(w: Any, h: Any) -> tuple[Any, Any]:
    return w, transposed(w) @ h @ w


class Polar(Problem):
    name, signature = "polar", Signature(("a",), ("w", "h"))
    error_names = "residual", "orth_w", "asymmetry", "negativity"
    criterion = "residual, orthogonality, and H's distance from Hermitian and semidefinite, at most 100 (n + 4) u"
    reason = "These are the conditions of Byers and Xu, relative to the norm of A. No condition number enters."
    families: ClassVar = {
        "haar": plain("a Gaussian matrix, whose polar factor is Haar", lambda draw, n: (draw.gaussian(n, n),)),
        "unitary": plain("a Haar matrix", lambda draw, n: (draw.haar(n, n),)),
        "geometric": _conditioned("singular values from 1 down to u", lambda n: np.linspace(0, 1, n)),
        "one-small": _conditioned("one singular value sqrt(u), the others 1", lambda n: (np.arange(n) == 0) / 2),
        "one-large": _conditioned("one singular value 1, the others sqrt(u)", lambda n: (np.arange(n) > 0) / 2),
        "hilbert": plain("the Hilbert matrix", lambda draw, n: (draw.in_field(hilbert(n, draw.fp)),)),
        "singular": varied("a quarter of the singular values zero", _build, lambda draw, n: {"nullity": -(-n // 4)}),
        "zero": plain("the zero matrix", lambda draw, n: (draw.in_field(np.zeros((n, n))),)),
        "tall": varied("three times as many rows", _build, lambda draw, n: {"extra": 2 * n}),
        "wide": varied("half as many rows", _build, lambda draw, n: {"at_right": -(-n // 2)}),
        "huge": varied("entries near overflow", _build, lambda draw, n: {"scale": draw.reach}),
        "tiny": varied("entries near underflow", _build, lambda draw, n: {"scale": -draw.reach}),
        "graded-columns": varied(
            "column norms from 1 down to u", _build, lambda draw, n: {"grading": draw.target.bits}
        ),
        **with_patterns(_build),
    }
    methods: ClassVar = {
        "auto": "the accurate default",
        "zolo": "Zolo-pd",
        "qdwh": "the QR-based dynamically weighted Halley iteration",
        "newton": "Byers and Xu's scaled Newton iteration",
        "svd": "from the singular value decomposition",
    }
    default_methods = "auto", "qdwh", "newton", "scipy.linalg:polar"
    kinds: ClassVar = {
        "tall": {"extra": 2},
        "wide": {"at_right": 2},
        "singular": {"nullity": 1},
        "scaled": {"scale": 3},
        "graded columns": {"grading": 3},
    }
    slips: ClassVar = {
        "it returns h before w": lambda h, w: (w, h),
        "it returns W^H for W": lambda wh, h: (transposed(wh), h),
        "it computes the left decomposition, a = h w": _from_left,
    }

    def build(self, recipe: Recipe, draw: Draw) -> Arguments:
        return _build(recipe, draw)

    def own_method(self, method: Any) -> PolarMethod | None:
        if isinstance(method, str):
            return look_up("polar method", method, POLAR_METHODS)
        return method if isinstance(method, PolarMethod) else None

    def solve(self, method: Any, arguments: Arguments, fp: Precision, log: Diagnostics) -> Any:
        return polar(arguments[0], method=method, precision=fp, diagnostics=log)

    def shapes(self, arguments: Arguments) -> tuple[tuple[int, ...], ...]:
        m, n = arguments[0].shape
        return (m, n), (n, n)

    def errors(self, arguments: Arguments, result: Any, fp: Precision, log: Diagnostics) -> dict[str, float]:
        w, h = result
        return polar_errors(arguments[0], w, h, fp)
