"""A user's grid of cases, checked, from flags, a TOML file or Python."""

import math
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from experiments.problems.csd import accurate
from experiments.runner.case import Attachment, Case, one_line
from experiments.runner.matrices import attach_file
from experiments.runner.methods import pack
from experiments.runner.precisions import pack_precision, unpack_precision
from generators import default_noise
from generators.families import FAMILIES, find_family
from generators.files import MAX_ORDER
from testbed import Precision
from testbed.common.names import look_up, unknown

MAX_N = MAX_ORDER // 2
MAX_CASES = 2_000_000


def whole(least: int, most: float = 2**32) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError(f"expected a whole number, not {value!r}")
        if not least <= int(value) <= most:
            raise ValueError(f"{value} is outside the limits, {least} to {most}")
        return int(value)

    return check


def _noise(value: Any) -> float | str:
    if value is True or value == "default":
        return "default"
    if not isinstance(value, Real) or value < 0 or not value < 1:
        raise ValueError(f"expected a number from 0 to below 1, or 'default', not {value!r}")
    return float(value)


def _text(value: Any) -> str:
    if not isinstance(value, str | Path):
        raise ValueError(f"expected text, not {value!r}")
    return str(value)


def _is_file(family: str) -> bool:
    return family.startswith("file:") or (
        family.partition(":")[0] not in FAMILIES and bool(set(family) & set("./\\") or Path(family).is_file())
    )


def _family(value: Any) -> str:
    if not _is_file(_text(value)):
        find_family(value)
    return _text(value)


def _name(value: Any) -> str:
    name = _text(value)
    if (
        not name.strip()
        or name[0] == "."
        or set(name) & set("/\\")
        or not name.isprintable()
        or len(name.encode()) > 200
    ):
        raise ValueError(f"{name!r} cannot name a folder: use up to 200 bytes, no / or \\, and no leading dot")
    return name


def _many(check: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def each(value: Any) -> tuple[Any, ...]:
        values = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
        if not values:
            raise ValueError("the list is empty")
        return tuple(dict.fromkeys(map(check, values)))

    return each


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "methods": _many(pack),
    "families": _many(_family),
    "sizes": _many(whole(1, MAX_N)),
    "noise": _many(_noise),
    "precisions": _many(pack_precision),
    "fields": _many(lambda value: look_up("field", value, {"real": False, "complex": True})),
    "trials": whole(1, MAX_CASES),
    "seed": whole(0),
    "name": _name,
    "reference_n": whole(0),
    "p": whole(0),
    "q": whole(1),
    "variable": _text,
}
#: A key may also be spelled as its flag is.
_SPELLINGS = {"method": "methods", "family": "families", "n": "sizes", "precision": "precisions", "field": "fields"}


def read_toml(path: Path) -> dict[str, Any]:
    """The checked settings of a sweep file. A file that it names is looked for beside it first."""
    try:
        settings = {"name": path.stem, **tomllib.loads(path.read_text(encoding="utf-8-sig"))}
        for key in settings.keys() & {"methods", "method", "families", "family", "precisions", "precision"}:
            values = settings[key] if isinstance(settings[key], list) else [settings[key]]
            settings[key] = [_beside(path.parent, value) for value in values]
        return checked(settings, "key {!r}")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _beside(folder: Path, value: Any) -> Any:
    if not isinstance(value, str) or value.partition(":")[0] in FAMILIES:
        return value
    name = value.removeprefix("file:")
    return str(folder / name) if (folder / (name.rpartition(":")[0] or name)).is_file() else value


def checked(settings: Mapping[str, Any], naming: str = "{}") -> dict[str, Any]:
    """Settings as the fields of a `Grid`. `naming` formats a key for an error."""
    fields = {}
    for key, value in settings.items():
        name = _SPELLINGS.get(key, key.replace("-", "_"))
        if name in ("out", "jobs", "fresh", "timeout", "memory", "scheduler", "real", "complex"):
            hint = ", or set the key 'fields'" if name in ("real", "complex") else ""
            raise ValueError(f"unknown key {key!r}; pass --{key} on the command line{hint}")
        if name not in _CHECKS:
            raise unknown("key", key, [*_CHECKS, *_SPELLINGS])
        if name in fields:
            raise ValueError(f"{naming.format(key)} repeats {name!r}")
        try:
            fields[name] = _CHECKS[name](value)
        except ValueError as error:
            raise ValueError(f"{naming.format(key)}: {error}") from None
    return fields


@dataclass(frozen=True)
class Grid:
    methods: tuple[tuple[str, Attachment | None], ...] = (
        ("auto", None),
        ("zolo-csd", None),
        ("van-loan", None),
        ("lapack", None),
    )
    families: tuple[str, ...] = "haar", "clustered"
    sizes: tuple[int, ...] = 8, 32
    noise: tuple[float | str, ...] = (0.0,)
    precisions: tuple[tuple[str, Attachment | None], ...] = (("float64", None),)
    fields: tuple[bool, ...] = (False,)
    trials: int = 1
    seed: int = 0
    name: str = "run"
    #: The largest n for which the reference angles are computed.
    reference_n: int = 256
    #: For families that are files, as in `check`.
    p: int | None = None
    q: int | None = None
    variable: str | None = None

    def _matrices(self, family: str, fp: Precision) -> Iterator[tuple[int, bool, Attachment | None]]:
        if _is_file(family):  # A file has its own size and field.
            file = attach_file(family.removeprefix("file:"), self.variable, fp, self.p, self.q)
            yield file.n, file.complex, file.attachment
        else:
            yield from product(self.sizes, self.fields, [None])

    def cases(self) -> list[Case]:
        count = self.trials * math.prod(
            map(len, (self.methods, self.families, self.sizes, self.noise, self.precisions, self.fields))
        )
        if count > MAX_CASES:
            raise ValueError(f"the grid has {count} cases, past the limit of {MAX_CASES}")
        if (self.p, self.q, self.variable) != (None,) * 3 and not any(map(_is_file, self.families)):
            raise ValueError("p, q and variable apply to families that are files, and there is none")
        labels = [label for label, _ in self.methods]
        methods = [
            (label + f" #{i + 1}" * (labels.count(label) > 1), code) for i, (label, code) in enumerate(self.methods)
        ]
        return [
            Case(
                accurate,
                one_line(family),
                n,
                label,
                precision,
                seed,
                noise,
                complex,
                n <= self.reference_n,
                code,
                matrix,
                arithmetic,
            )
            for family, (precision, arithmetic) in product(self.families, self.precisions)
            for fp in [unpack_precision(precision, arithmetic)]
            for n, complex, matrix in self._matrices(family, fp)
            for noise in dict.fromkeys(default_noise(fp) if isinstance(x, str) else x for x in self.noise)
            for seed in range(self.seed, self.seed + self.trials)
            for label, code in methods
        ]
