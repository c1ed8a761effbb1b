"""The paper's figures, and its names for the methods and the classes of matrices."""

from experiments.verdicts.published import Published, Row

TABLE1, TABLE2 = Published(__package__, "table1"), Published(__package__, "table2")
DC, QR, KOG = "divide-conquer", "lapack", "kogbetliantz"
METHODS = {DC: "D&C", QR: "QR", KOG: "Kog"}
CLASSES = ["Haar", "Haar'", "Clust.", "Clust.'"]


def label(row: Row) -> str:
    return ("Haar" if row.family == "bidiagonal-haar" else "Clust.") + ("'" if row.noisy else "")
