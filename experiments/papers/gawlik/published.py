"""The paper's figures, and the methods that they belong to."""

from experiments.verdicts.published import Published

ZOLO, POLISHED, LAPACK = "zolo-csd", "zolo-csd-polished", "lapack"
TABLE1 = Published(__package__, "table1")
TABLE2 = Published(__package__, "table2", beside={POLISHED: ZOLO})
EXAMPLE = Published(__package__, "naive-example")
