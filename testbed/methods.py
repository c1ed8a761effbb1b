"""Methods as values, for options that a name does not reach: `PolarCSD(Newton(inversion="lu"), ClassicalEig())`."""

from testbed.algorithms.csd.auto.method import Auto, Refined
from testbed.algorithms.csd.divide_conquer.recursion import DivideConquer
from testbed.algorithms.csd.polar_based import PolarCSD, PolishedPolarCSD
from testbed.algorithms.csd.van_loan import VanLoan, VanLoanJacobi
from testbed.algorithms.eig.base import ClassicalEig
from testbed.algorithms.eig.spectral import SpectralEig
from testbed.algorithms.polar.newton import Newton
from testbed.algorithms.polar.qdwh import QDWH
from testbed.algorithms.polar.svd import SVDPolar
from testbed.algorithms.polar.zolo import Zolo
from testbed.user.naming import get_method

__all__ = [
    "QDWH",
    "Auto",
    "ClassicalEig",
    "DivideConquer",
    "Newton",
    "PolarCSD",
    "PolishedPolarCSD",
    "Refined",
    "SVDPolar",
    "SpectralEig",
    "VanLoan",
    "VanLoanJacobi",
    "Zolo",
    "get_method",
]
