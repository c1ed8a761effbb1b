"""Correct code must get no NOT verdict, whatever the seed and --max-n."""

from dataclasses import replace

import pytest
from support import compute_here

from experiments.catalog import EXPERIMENTS
from experiments.pipeline.experiment import Settings

pytestmark = pytest.mark.slow
SEEDS = range(20)
SIZES = 30, 42, 60, 85, 120, 170


def findings(name, results):
    return [(claim.text, claim.evidence) for claim in EXPERIMENTS[name].report(results).claims if claim.is_finding]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("names", [["table1"], ["table2"], ["sutton-table1", "sutton-table2"]], ids=lambda x: x[0])
def test_the_tables_over_n(names, seed):
    results = compute_here(names[0], Settings(SIZES[-1], seed))
    for name in names:
        for n in SIZES:
            assert not findings(name, replace(results, rows=results.rows[results.rows.n <= n])), n


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["byers-xu-table5.1", "byers-xu-convergence", "van-loan-threshold"])
def test_the_other_random_experiments(name, seed):
    assert not findings(name, compute_here(name, Settings(seed=seed)))


@pytest.mark.parametrize("seed", SEEDS[1:4])
def test_the_theorems(seed):
    assert not findings("theorems", compute_here("theorems", Settings(seed=seed)))
