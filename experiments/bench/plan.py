"""Which contests the benchmark holds at which sizes, and the targets."""

from typing import NamedTuple

from experiments.bench.contests import CONTESTS
from experiments.bench.timing import compare
from experiments.pipeline.experiment import Settings
from experiments.runner.case import Case
from generators.problems import PROBLEMS
from testbed.common.names import unknown

SIZES = 4, 16, 64, 256, 679, 2048
FIELDS = "real", "complex"
#: Each function on Haar matrices: its peer, and the least speed-up aimed for at some sizes.
PEERS = {
    "cossin": ("scipy.linalg.cossin", {64: 1, 256: 3, 679: 6}),
    "csd": ("xORCSD2BY1/xUNCSD2BY1", {64: 1, 256: 3, 679: 4}),
    "gsvd": ("xGGSVD3", {64: 2, 256: 8, 679: 15}),
}
#: All stable methods are compared at the largest of these that is allowed.
METHOD_SIZES = 4, 16, 64, 256
SWEEPS = 1000, 10_000


class Row(NamedTuple):
    contest: str
    n: int
    field: str
    what: str = ""
    #: The least speed-up aimed for.
    least: float | None = None

    @property
    def place(self) -> tuple[str, int, str]:
        return self.contest, self.n, self.field


#: The input that people bring. The peer is SciPy's function.
EVERYDAY = (
    Row("cossin-small", 4, "complex", "cossin, one Haar matrix of order 8", 0.25),
    Row("cossin-small", 16, "complex", "cossin, one Haar matrix of order 32", 0.7),
    Row("cossin-block-diagonal", 250, "complex", "cossin, diag(I, U) of order 500", 1),
    Row("cossin-controlled", 250, "complex", "cossin, order 500 with two controls", 1),
    Row("cossin-permutation", 250, "complex", "cossin, a permutation of order 500", 1),
    Row("cossin-fourier", 250, "complex", "cossin, the Fourier matrix of order 500", 1),
    Row("cossin-kronecker", 250, "complex", "cossin, a Kronecker product of orders 2 and 250", 1),
    Row("cossin-thin", 250, "complex", "cossin, Haar of order 500 with p = q = 5", 1),
    Row("cossin-angles", 250, "complex", "cossin, Haar of order 500, angles only", 1.5),
    *(Row("stack", 4, field, f"cossin, a stack of 1,000 {field} matrices of order 8", 1) for field in FIELDS),
    Row("polar-square", 500, "real", "polar, Gaussian 500 x 500", 1),
    Row("polar-tall", 50, "real", "polar, Gaussian 20000 x 50", 1),
    Row("polar-stack", 3, "real", "polar, a stack of 10,000 of order 3", 5),
    Row("angles-tall", 50, "real", "principal_angles, Gaussian 20000 x 50", 1),
    Row("angles-large", 300, "real", "principal_angles, Gaussian 1000 x 300", 1),
)
OTHERS = (
    Row("reference", 120, "real", "30-digit reference angles at n = 120, against mpmath's values of one block", 20),
    Row("bidiagonal", 679, "real", "Bidiagonal divide and conquer at n = 679, against xBBCSD with vectors", 3),
    *(
        Row(f"mp-{kernel}", 30, "complex", f"{kernel} at 113 bits and n = 30, against mpmath's own", 2)
        for kernel in ("qr", "svd", "eigh")
    ),
    Row("table1", 679, "complex", "table1 from cold, against LAPACK alone on its 40 matrices", 1 / 3),
    Row("table1", 120, "complex", "table1 --max-n 120 from cold, against LAPACK alone on its 20 matrices"),
)


def _is_long(row: Row) -> bool:
    """These take half an hour together."""
    if row.contest in ("table1", "sweep"):
        return row.n in (679, SWEEPS[1])
    return row.n == SIZES[-1] or row.place == ("gsvd", 679, "complex")


def _rows(settings: Settings) -> list[Row]:
    rows = [Row(contest, n, field) for contest in PEERS for n in SIZES for field in FIELDS]
    rows += [Row("methods", max(filter(settings.admits, METHOD_SIZES)), field) for field in FIELDS]
    rows = [row for row in (*rows, *EVERYDAY, *OTHERS) if settings.admits(row.n)]
    return rows + [Row("sweep", cases, "real") for cases in SWEEPS if settings.max_n is None]


def cases(settings: Settings, full: bool = False, only: str | None = None, vary_threads: bool = True) -> list[Case]:
    """`only` is a contest, or the first word of several."""
    if only and only not in CONTESTS and only not in PROBLEMS:
        raise unknown("contest", only, CONTESTS)
    chosen = [only] if only in CONTESTS else [name for name in CONTESTS if name.startswith(only or "")]
    return [
        Case(
            compare,
            row.contest,
            row.n,
            # xGGSVD3 would take hours at the largest size.
            ("alone" if (row.contest, row.n) == ("gsvd", SIZES[-1]) else "all") + ("" if vary_threads else " as set"),
            seed=settings.seed,
            complex=row.field == "complex",
            problem=next((name for name in PROBLEMS if row.contest.startswith(name)), "csd"),
        )
        for row in _rows(settings)
        if row.contest in chosen and (full or not _is_long(row))
    ]
