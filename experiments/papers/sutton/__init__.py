"""Divide and conquer the CS decomposition (SIMAX 34)."""

PAPER = "Sutton (2013)"
