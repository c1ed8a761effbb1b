"""Experiments of our own: sweeps, the precision study, the stability map and the benchmark."""
