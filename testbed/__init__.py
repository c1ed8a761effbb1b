"""The CS decomposition and its relatives, by the published algorithms and by an accurate default."""

from testbed.algorithms.diagnostics import Diagnostics
from testbed.api.angles import principal_angles
from testbed.api.cossin import cossin
from testbed.api.csd import CSD, csd
from testbed.api.gsvd import GSVD, gsvd
from testbed.api.polar import polar
from testbed.api.reference import reference_angles
from testbed.precision import Precision
from testbed.user.precision import get_precision

__all__ = [
    "CSD",
    "GSVD",
    "Diagnostics",
    "Precision",
    "cossin",
    "csd",
    "get_precision",
    "gsvd",
    "polar",
    "principal_angles",
    "reference_angles",
]
