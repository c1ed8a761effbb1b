"""A new scaling for Newton's iteration for the polar decomposition and its backward stability (SIMAX 30)."""

PAPER = "Byers and Xu (2008)"
