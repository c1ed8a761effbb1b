"""Sutton (2013): Tables 1 and 2, which share their forty matrices."""

from functools import partial

import numpy as np

from experiments.papers.cases import table_cases
from experiments.papers.sutton import PAPER, measure
from experiments.pipeline.experiment import Experiment
from experiments.render.document import Claim, Column, Report
from experiments.runner.results import Results
from experiments.verdicts import comparison
from experiments.verdicts.comparison import ORTHOGONALITY, ROUNDING, SCATTERED, Comparison, Quantity, at_most, within
from experiments.verdicts.published import Published, Row

TABLE1, TABLE2 = Published(__package__, "table1"), Published(__package__, "table2")
DC, QR, KOG = "divide-conquer", "lapack", "kogbetliantz"
METHODS = {DC: "D&C", QR: "QR", KOG: "Kog"}
INTRODUCTION = (
    "Divide and conquer (D&C), simultaneous QR iteration (QR: LAPACK's xBBCSD) and the Kogbetliantz iteration (Kog: "
    "xTGSJA) on real 2n x n matrices with bidiagonal blocks. A prime marks noise on the bands, whose level the paper "
    "does not state: 1e-10 fits its epsilon. Errors are 2-norms in working precision, as in the paper."
)


def _label(row: Row) -> str:
    return ("Haar" if row.family == "bidiagonal-haar" else "Clust.") + "'" * row.noisy


def _as_published(c: Comparison, metrics: list[str], text: str) -> Claim:
    def largest(metric: str, row: Row) -> float:
        return c.largest_published(metric, DC, lambda other: _label(other) == _label(row))

    quotients = [c.ours(metric, row, DC) / largest(metric, row) for metric in metrics for row in c.rows]
    return c.if_comparable(at_most(text, quotients, 2, "At most {} times the largest published value of its class."))


def _smaller(c: Comparison, metrics: list[str], method: str, rival: str, text: str) -> Claim:
    """By the geometric mean over the rows where the error is rounding, and not the noise."""

    def rounding(row: Row) -> bool:
        return not row.noisy or metrics != ["residual"]

    ours, theirs = ([x for metric in metrics for x in c.column(metric, m, rounding)] for m in (method, rival))
    quotient = [np.exp(np.mean(np.log(np.divide(ours, theirs))))] if ours and theirs else []
    return at_most(text, quotient, 1, f"The geometric mean of {METHODS[method]} over {METHODS[rival]} is {{}}.")


def _ranking(c: Comparison, metrics: list[str], what: str) -> list[Claim]:
    return [
        _smaller(c, metrics, DC, KOG, f"D&C has a smaller {what} than Kog."),
        _smaller(c, metrics, QR, KOG, f"QR has a smaller {what} than Kog."),
        _smaller(c, metrics, DC, QR, f"D&C has an edge over QR in {what}."),
    ]


def _table1(results: Results) -> Report:
    c = Comparison(results, TABLE1, "epsilon")
    quantities = [Quantity("epsilon", DC, Column("epsilon"))]
    quantities += [Quantity("residual_ratio", m, Column(name, "residual/epsilon")) for m, name in METHODS.items()]
    bands = (
        "With noise a value may be up to 50% above the published one, which is how far the published ones scatter; "
        "without, up to 3 times, and the ratio is judged by the residual itself."
    )
    noisy = c.column("residual_ratio", DC, lambda row: row.noisy)
    claims = [
        _as_published(
            c,
            ["residual", "residual_ratio"],
            "The residual of D&C is within twice the largest published for its class.",
        ),
        c.if_comparable(within("With noise, the residual of D&C is between 0.5 and 0.8 epsilon.", noisy, 0.5, 0.8)),
        *_ranking(c, ["residual"], "residual"),
    ]
    table = c.table(
        "Table 1: residuals", bands, _label, quantities, lambda q, row: SCATTERED if row.noisy else ROUNDING
    )
    figure = c.figure(
        "errors", "Residual against n.", {"residual": "residual (units of epsilon)"}, list(METHODS), _label
    )
    return Report(
        f"{PAPER}, Table 1",
        f"{INTRODUCTION} epsilon is the input's loss of orthogonality.",
        claims,
        [table],
        [figure],
        comparison.explain(table),
    )


def _table2(results: Results) -> Report:
    c, metrics = Comparison(results, TABLE2), list(ORTHOGONALITY)
    quantities = [
        Quantity(metric, m, Column(name, f"orth. {factor}/u"))
        for metric, factor in ORTHOGONALITY.items()
        for m, name in METHODS.items()
    ]
    claims = [
        _as_published(
            c, metrics, "The loss of orthogonality of D&C is within twice the largest published for its class."
        ),
        *_ranking(c, metrics, "loss of orthogonality"),
    ]
    bands = "A value may be up to 3 times the published one."
    table = c.table("Table 2: orthogonality", bands, _label, quantities, lambda q, row: ROUNDING)
    figure = c.figure(
        "errors", "Loss of orthogonality against n.", comparison.orthogonality_panels(), list(METHODS), _label
    )
    return Report(f"{PAPER}, Table 2", INTRODUCTION, claims, [table], [figure], comparison.explain(table))


_cases = partial(table_cases, measure.table, TABLE1, list(METHODS), False)
EXPERIMENTS = [
    Experiment(
        "sutton-table1",
        "Sutton, Table 1: residuals of three bidiagonal CSDs",
        _cases,
        _table1,
        TABLE1,
        siblings=("sutton-table2",),
    ),
    Experiment(
        "sutton-table2", "Sutton, Table 2: their orthogonality", _cases, _table2, TABLE2, siblings=("sutton-table1",)
    ),
]
