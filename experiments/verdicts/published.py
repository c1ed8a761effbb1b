"""A published table, from its file, with the digits as printed."""

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import resources
from typing import NamedTuple


class Row(NamedTuple):
    family: str
    noisy: bool
    n: int


@dataclass(frozen=True)
class Published:
    """The file has a line of credit, then a row for each matrix and a column `metric` or `metric/method`."""

    #: The paper's package, which holds the file.
    package: str
    name: str
    #: Variants of ours, each with the method whose published values it is set beside.
    beside: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def rows(self) -> dict[Row, dict[str, str]]:
        lines = resources.files(self.package).joinpath(f"{self.name}.csv").read_text().splitlines()[1:]
        return {Row(r["family"], r["noisy"] == "1", int(r["n"])): r for r in csv.DictReader(lines)}

    def text(self, metric: str, row: Row, method: str) -> str:
        cells = self.rows.get(row, {})
        return cells.get(f"{metric}/{self.beside.get(method, method)}", cells.get(metric, ""))

    def number(self, metric: str, row: Row, method: str) -> float:
        """NaN where nothing is published. Of a published range `least..greatest`, the greatest."""
        text = self.text(metric, row, method)
        return float(text.rpartition("..")[2]) if text else math.nan
