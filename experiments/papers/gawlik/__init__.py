"""A backward stable algorithm for computing the CS decomposition via the polar decomposition (SIMAX 39)."""

PAPER = "Gawlik, Nakatsukasa and Sutton (2018)"
