"""Experiments of our own: sweeps, the precision study and the stability map."""
