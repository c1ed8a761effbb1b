"""The cases of a published table whose rows are families, sizes and noise."""

from collections.abc import Callable, Sequence

from experiments.pipeline.experiment import Settings
from experiments.runner.case import Case, Outcome
from experiments.verdicts.published import Published
from generators import default_noise
from testbed import get_precision
from testbed.methods import get_method


def table_cases(
    protocol: Callable[[Case], Outcome], published: Published, methods: Sequence[str], complex: bool, settings: Settings
) -> list[Case]:
    precision = settings.precision or "float64"
    hardware = get_precision(precision).has_lapack
    methods = [method for method in methods if hardware or not get_method(method).needs_lapack]
    return [
        Case(protocol, row.family, row.n, method, precision, seed, default_noise(precision) * row.noisy, complex)
        for row in published.rows
        if settings.admits(row.n)
        for seed in settings.seeds
        for method in methods
    ]
