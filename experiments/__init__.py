"""Experiments on the testbed: the papers' tables, sweeps, studies and the benchmark."""

from experiments.api import run

__all__ = ["run"]
