"""Hypothesis strategies for a CSD and its relatives. They favour what breaks algorithms: clusters and structure.

`complex=None` draws both real and complex matrices.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

from generators import unitaries as structured
from generators.draw import Draw, Sample
from generators.problems import get_problem
from generators.problems.base import Arguments, arguments_of
from generators.recipe import Recipe
from testbed import Precision, get_precision
from testbed.common.names import look_up
from testbed.precision.arrays import Matrix, Vector

__all__ = ["angles", "inputs", "isometries", "partial_isometries", "unitaries"]


@st.composite
def _angles(draw: st.DrawFn, min_size: int, max_size: int, source: Draw) -> Vector:
    fp, size = source.fp, draw(st.integers(min_size, max_size))
    theta: list[object] = []
    while len(theta) < size:
        center = fp.half_pi * draw(st.sampled_from([0.0, 0.5, 1.0]) | st.floats(0, 1))
        width = source.powers_of_ten([draw(st.sampled_from([8, 4, 12]) | st.integers(0, 18))])[0]
        offsets = draw(st.lists(st.integers(-4, 4), min_size=1, max_size=size - len(theta)))
        theta += [
            fp.half_pi - abs(fp.half_pi - x) if x > fp.half_pi else x
            for x in (abs(center + width * k / 4) for k in offsets)
        ]
    return np.sort(fp.array(theta))


def angles(min_size: int = 1, max_size: int = 8, precision: str | Precision = "float64") -> st.SearchStrategy[Vector]:
    """Ascending angles in [0, pi/2], in clusters of every width at 0, pi/4, pi/2 and elsewhere."""
    source = Draw.seeded(0, "strategy", get_precision(precision), False)
    return _angles(min_size, max_size, source).map(source.rounded)


@st.composite
def _sources(draw: st.DrawFn, precision: str | Precision, complex: bool | None) -> Draw:
    field = draw(st.booleans()) if complex is None else complex
    return Draw.seeded(draw(st.integers(0, 2**16)), "strategy", get_precision(precision), field)


@st.composite
def _factors(draw: st.DrawFn, source: Draw, rows: int, columns: int) -> Matrix:
    kind = draw(st.sampled_from(["haar", "haar", "near the identity", "signed permutation"]))
    if kind == "near the identity":
        return source.near_identity(rows, columns, float(source.u) ** draw(st.sampled_from([0.25, 0.5, 1])))
    return source.haar(rows, columns) if kind == "haar" else source.signed_permutation(rows, columns)


@st.composite
def isometries(
    draw: st.DrawFn,
    max_n: int = 8,
    *,
    tall: bool = False,
    precision: str | Precision = "float64",
    complex: bool | None = None,
) -> Sample:
    """Matrices with orthonormal columns and known angles. The blocks are square, or with `tall` may be taller."""
    source = draw(_sources(precision, complex))
    theta = draw(_angles(1, max_n, source))
    n = len(theta)
    rows = [n + draw(st.integers(0, 3 if tall else 0)) for _ in range(2)]
    order = source.rng.permutation(n)
    return source.finished(source.assemble(theta[order], *(draw(_factors(source, k, n)) for k in (*rows, n))))


@st.composite
def partial_isometries(
    draw: st.DrawFn,
    max_n: int = 8,
    *,
    short: bool = False,
    precision: str | Precision = "float64",
    complex: bool | None = None,
) -> Sample:
    """Partial isometries of every rank from 0, with known angles. With `short`, a block may have under n rows."""
    source, n = draw(_sources(precision, complex)), draw(st.integers(1, max_n))
    fp, free = source.fp, draw(_angles(0, n, source))
    at_zero = draw(st.integers(0, n - len(free))) if short else 0
    at_right = draw(st.integers(0, n - len(free) - at_zero)) if short else 0
    theta = np.concatenate([fp.zeros(at_zero), free, fp.zeros(at_right) + fp.half_pi])
    r, k1, k2 = len(theta), len(theta) - at_right, len(theta) - at_zero
    blocks = []
    for k, columns in ((k1, slice(0, k1)), (k2, slice(at_zero, r))):
        rows = (k if short else n) + draw(st.integers(0, 2))
        blocks.append(source.in_field(np.zeros((rows, r))))
        blocks[-1][:, columns] = draw(_factors(source, rows, k))
    sample = source.assemble(theta, blocks[0], blocks[1], draw(_factors(source, n, r)))
    return source.finished(replace(sample, theta=theta))


@st.composite
def unitaries(
    draw: st.DrawFn, max_order: int = 10, *, precision: str | Precision = "float64", complex: bool | None = None
) -> tuple[Matrix, int, int]:
    """(x, p, q): a unitary matrix, Haar, structured or with clustered angles, and a partition for `cossin`."""
    source, m = draw(_sources(precision, complex)), draw(st.integers(2, max_order))
    p, q = draw(st.integers(1, m - 1)), draw(st.integers(1, m - 1))
    kind = draw(
        st.sampled_from([None, "haar", structured.fourier, structured.signed_permutation, structured.controlled])
    )
    if kind == "haar":
        return source.rounded(source.haar(m, m)), p, q
    if callable(kind):
        return source.rounded(kind(source, m)), p, q
    fp, r = source.fp, min(p, q, m - p, m - q)
    theta, middle = draw(_angles(r, r, source)), source.in_field(np.eye(m))
    first, last = np.arange(r), np.arange(m - r, m)
    middle[first, first] = middle[last, last] = fp.cos(theta)
    middle[last, first], middle[first, last] = fp.sin(theta), -fp.sin(theta)
    for part in (slice(0, p), slice(p, m)):
        middle[part] = fp.mul(draw(_factors(source, *(len(middle[part]),) * 2)), middle[part])
    for part in (slice(0, q), slice(q, m)):
        middle[:, part] = fp.mul(middle[:, part], draw(_factors(source, *(len(middle[part]),) * 2)))
    return source.rounded(middle), p, q


def _amounts(name: str, source: Draw) -> st.SearchStrategy[Any]:
    """For one of a recipe's optional fields."""
    if name == "noise":
        return st.sampled_from([0.5, 0.7, 0.9]).map(lambda power: min(float(source.u) ** power, 1e-4))
    if name in ("scale", "imbalance"):
        return st.integers(-source.reach, source.reach)
    # Together these keep a basis clear of losing rank.
    return st.integers(0, source.target.bits // 4 if name.startswith(("condition", "grading")) else 3)


@st.composite
def inputs(
    draw: st.DrawFn,
    problem: str = "csd",
    max_n: int = 8,
    *,
    kinds: Iterable[str] | None = None,
    precision: str | Precision = "float64",
    complex: bool | None = None,
) -> Arguments:
    """The arguments of any problem, from the space in which `stress` searches.

    `kinds` are the kinds of input beyond the plainest, as `stress` names them; all by default.
    """
    chosen, source = get_problem(problem), draw(_sources(precision, complex))
    allowed = [look_up("kind of input", kind, chosen.kinds) for kind in (chosen.kinds if kinds is None else kinds)]
    amounts = {name: draw(_amounts(name, source)) for fields in allowed if draw(st.booleans()) for name in fields}
    factor = st.sampled_from(["haar", "haar", "permutation", "fourier", float(source.u) ** 0.5])
    recipe = Recipe(
        tuple(draw(_angles(1, max_n, source))),
        draw(st.integers(0, 2**16)),
        source.complex,
        factors=tuple(draw(factor) for _ in range(4)),
        **amounts,
    )
    return arguments_of(chosen.made(recipe.within(max_n), source.target))
