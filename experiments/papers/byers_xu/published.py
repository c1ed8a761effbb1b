"""The paper's figures, and its names for the methods."""

from experiments.verdicts.published import Published, Row

TABLE21, TABLE51, TABLE52 = (Published(__package__, f"table{name}") for name in ("2.1", "5.1", "5.2"))
SUB, HSF = "newton:suboptimal", "newton:1-inf"
#: Table 5.1 has this many matrices for each kappa.
GROUP = 20


def kappa(row: Row) -> str:
    return row.family.partition(":")[2]
