"""Seeded test matrices in any precision. `generators.strategies` and `generators.checks` serve test suites."""

from generators.draw import Sample
from generators.families import default_noise, generate
from generators.polar_matrices import hilbert, randsvd

__all__ = ["Sample", "default_noise", "generate", "hilbert", "randsvd"]
