"""The contests of the benchmark: what is run against what. Each takes n, the columns of a block, and a draw."""

from collections.abc import Callable
from functools import partial

from experiments.bench.contests import decompositions, machinery
from experiments.bench.contests.entry import Contest
from generators import unitaries
from generators.draw import Draw

CONTESTS: dict[str, Callable[[int, Draw], Contest]] = {
    "csd": decompositions.csd,
    "cossin": decompositions.cossin,
    "gsvd": decompositions.gsvd,
    "methods": decompositions.methods,
    "cossin-small": decompositions.cossin,
    "cossin-controlled": partial(decompositions.cossin_of, unitaries.controlled),
    "cossin-block-diagonal": partial(decompositions.cossin_of, decompositions.block_diagonal),
    "cossin-permutation": partial(decompositions.cossin_of, unitaries.signed_permutation),
    "cossin-fourier": partial(decompositions.cossin_of, unitaries.fourier),
    "cossin-kronecker": partial(decompositions.cossin_of, unitaries.kronecker),
    "cossin-thin": decompositions.thin_block,
    "cossin-angles": decompositions.angles_only,
    "polar-square": partial(decompositions.polar, 1),
    "polar-tall": partial(decompositions.polar, 400),
    "polar-stack": decompositions.polar_stack,
    "angles-tall": partial(decompositions.principal_angles, 20_000),
    "angles-large": partial(decompositions.principal_angles, 1000),
    "stack": decompositions.stack,
    "reference": machinery.reference,
    "bidiagonal": machinery.bidiagonal,
    **{f"mp-{kernel}": partial(machinery.kernel_at_113_bits, kernel) for kernel in ("qr", "svd", "eigh")},
    "table1": machinery.table1,
    "sweep": machinery.sweep,
}
