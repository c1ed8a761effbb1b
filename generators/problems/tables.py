"""Building a problem's table of families from recipes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from generators import angles
from generators.draw import Draw
from generators.families import FAMILIES, Family, Rows
from generators.recipe import Recipe

Build = Callable[[Recipe, Draw], Any]


def with_patterns(build: Build) -> dict[str, Family]:
    """Each pattern of angles that the CSD has, between Haar factors."""

    def family(known: Family) -> Family:
        def make(draw: Draw, n: int, rows: Rows, *parameters: str) -> Any:
            assert known.pattern
            return build(Recipe(tuple(known.pattern(draw, n, *parameters))), draw)

        return replace(known, make=make)

    return {name: family(known) for name, known in FAMILIES.items() if known.pattern}


def varied(summary: str, build: Build, fields: Callable[[Draw, int], dict[str, Any]]) -> Family:
    """Evenly spaced angles in a recipe with these fields, which may depend on the precision and on n."""

    def make(draw: Draw, n: int, rows: Rows) -> Any:
        recipe = Recipe((), **fields(draw, n))
        spaced = angles.prescribed(draw, max(n - recipe.n, 1))
        return build(replace(recipe, angles=tuple(spaced)), draw)

    return Family(summary, make)


def plain(summary: str, make: Callable[[Draw, int], Any]) -> Family:
    return Family(summary, lambda draw, n, rows: make(draw, n))
