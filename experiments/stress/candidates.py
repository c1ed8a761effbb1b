"""Test matrices described by their angles and the kind of their factors, and moves between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from generators.draw import Draw, Sample
from testbed.precision.base import Precision

HALF_PI = math.pi / 2
ANCHORS = 0.0, math.pi / 4, HALF_PI
#: A factor is Haar, a signed permutation, or this far from the identity.
Kind = str | float
LARGEST = 40


@dataclass(frozen=True)
class Candidate:
    angles: tuple[float, ...]
    seed: int = 0
    complex: bool = False
    kinds: tuple[Kind, ...] = ("haar",) * 3
    #: Rows beyond n in each block.
    extra_rows: tuple[int, int] = 0, 0
    nullity: int = 0

    @property
    def n(self) -> int:
        return len(self.angles) + self.nullity

    def build(self, fp: Precision) -> Sample:
        draw, r = Draw.seeded(self.seed, "stress", fp, self.complex), len(self.angles)

        def factor(kind: Kind, rows: int) -> np.ndarray:
            if isinstance(kind, float):
                return draw.near_identity(rows, r, kind)
            return draw.haar(rows, r) if kind == "haar" else draw.signed_permutation(rows, r)

        rows = [self.n + extra for extra in (*self.extra_rows, 0)]
        sample = draw.finished(draw.assemble(draw.fp.array(self.angles), *map(factor, self.kinds, rows)))
        return sample if fp.has_lapack else replace(sample, a=fp.to_float(sample.a))

    def simpler(self) -> Iterator["Candidate"]:
        """Smaller or plainer relatives, the boldest first."""
        r = len(self.angles)
        ordered = tuple(sorted(self.angles))
        for size in range(max(2 - self.nullity, 1), r):
            if r <= 6:
                yield from (replace(self, angles=subset) for subset in combinations(self.angles, size))
            elif size in (2, 3, 4, r // 2, r - 1):
                starts = np.unique(np.linspace(0, r - size, 12).astype(int))
                yield from (replace(self, angles=ordered[start : start + size]) for start in starts)
        plainer = [replace(self, nullity=0)] * (r > 1) + [
            replace(self, extra_rows=(0, 0)),
            replace(self, complex=False),
        ]
        plainer += [replace(self, kinds=(*self.kinds[:i], "haar", *self.kinds[i + 1 :])) for i in range(3)]
        yield from (other for other in plainer if other != self)


def _fold(angle: float) -> float:
    """Reflect into [0, pi/2]."""
    return min(abs(angle), abs(math.pi - abs(angle)), HALF_PI)


@dataclass(frozen=True)
class Explorer:
    """Draws and changes candidates, within the kinds of input that the method takes."""

    rng: np.random.Generator
    #: The decimal digits of the precision.
    digits: float
    fields: tuple[bool, ...]
    tall: bool
    deficient: bool

    def _scale(self) -> float:
        return float(10 ** -self.rng.uniform(0, self.digits + 1))

    def _chance(self, p: float) -> bool:
        return bool(self.rng.random() < p)

    def _center(self) -> float:
        if self._chance(0.4):
            return float(self.rng.uniform(0, HALF_PI))
        return _fold(ANCHORS[self.rng.integers(3)] + self._scale() * self.rng.normal() * self._chance(0.4))

    def _kind(self) -> Kind:
        return "haar" if self._chance(0.75) else self._scale() if self._chance(0.7) else "permutation"

    def _dressed(self, angles: tuple[float, ...]) -> Candidate:
        """Random factors and shape around the angles."""
        extra = self.rng.integers(0, 4, 2) * (self.tall and self._chance(0.2))
        return Candidate(
            angles,
            int(self.rng.integers(2**31)),
            self.fields[self.rng.integers(len(self.fields))],
            (self._kind(), self._kind(), self._kind()),
            (int(extra[0]), int(extra[1])),
            int(self.rng.integers(1, 3)) * (self.deficient and self._chance(0.15)),
        )

    def fresh(self) -> Candidate:
        size = int(self.rng.integers(2, 7) if self._chance(0.94) else self.rng.integers(7, LARGEST + 1))
        angles: list[float] = []
        while len(angles) < size:
            center, width = self._center(), self._scale() * self._chance(0.92)
            members = self.rng.normal(center, width, self.rng.integers(1, size - len(angles) + 1))
            angles += [_fold(float(angle)) for angle in members]
        return self._dressed(tuple(angles))

    def mutated(self, parent: Candidate) -> Candidate:
        angles, rng = np.array(parent.angles), self.rng
        i, j = rng.integers(len(angles), size=2)
        near = np.abs(angles - angles[i]) <= 10 ** -rng.uniform(0, 4)  # the cluster of angle i
        match rng.integers(10):
            case 0 | 1 | 2 | 3:  # move a cluster; the error grows like 1/distance, so on every scale
                angles[near] += rng.normal() * 10 ** -rng.uniform(0.3, self.digits / 3)
            case 4 | 5:  # tighten or widen it
                angles[near] = angles[i] + (angles[near] - angles[i]) * 10 ** rng.normal(0, 1.5)
            case 6:  # put one angle beside another, or beside its mirror image
                angles[j] = (angles[i] if self._chance(0.7) else HALF_PI - angles[i]) + rng.normal() * self._scale()
            case 7:
                angles[near] += self._center() - angles[i]
            case 8:
                grows = len(angles) < 3 or (len(angles) < LARGEST and self._chance(0.4))
                angles = np.append(angles, angles[i] + rng.normal() * self._scale()) if grows else np.delete(angles, i)
            case _:
                return self._dressed(parent.angles)
        seed = int(rng.integers(2**31)) if self._chance(0.3) else parent.seed
        return replace(parent, angles=tuple(_fold(float(angle)) for angle in angles), seed=seed)
