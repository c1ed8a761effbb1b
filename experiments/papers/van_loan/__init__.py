"""Computing the CS and the generalized singular value decompositions (Cornell TR 84-614)."""

PAPER = "Van Loan (1984)"
