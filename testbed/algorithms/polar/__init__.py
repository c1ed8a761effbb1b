"""Polar decompositions, and the table of their names."""

from testbed.algorithms.polar.auto import AutoPolar
from testbed.algorithms.polar.base import PolarMethod
from testbed.algorithms.polar.newton import Newton
from testbed.algorithms.polar.qdwh import QDWH
from testbed.algorithms.polar.svd import SVDPolar
from testbed.algorithms.polar.zolo import Zolo

POLAR_METHODS: dict[str, PolarMethod] = {
    "auto": AutoPolar(),
    "zolo": Zolo(),
    "qdwh": QDWH(),
    "newton": Newton(),
    "svd": SVDPolar(),
}
