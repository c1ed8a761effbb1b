"""Tables 1 and 2, which share their forty matrices."""

from functools import partial

from experiments.papers.cases import table_cases
from experiments.papers.stability import within_threshold
from experiments.papers.sutton import PAPER, measure
from experiments.papers.sutton.published import CLASSES, DC, METHODS, QR, TABLE1, TABLE2, label
from experiments.papers.sutton.rankings import Rankings
from experiments.pipeline.experiment import Experiment
from experiments.render.document import Claim, Column, Report
from experiments.runner.results import Results
from experiments.verdicts import bands, curves
from experiments.verdicts.agreement import Agreement, Disagreement
from experiments.verdicts.claims import read_from, stated_in
from experiments.verdicts.comparison import FACTORS, Comparison, Quantity
from experiments.verdicts.published import Row

INTRODUCTION = (
    "Divide and conquer (D&C), simultaneous QR iteration (QR: LAPACK's xBBCSD) and the Kogbetliantz iteration (Kog: "
    "xTGSJA) on real 2n x n matrices with bidiagonal blocks. A prime marks noise on the bands, whose level the paper "
    "does not state: 1e-10 fits its epsilon. Errors are 2-norms in working precision, as in the paper."
)
#: On clustered angles without noise, our residual of QR over ours of D&C. The published quotient is 0.68.
QR_OVER_DC = 1.4
DEFLATION = Disagreement(
    "On clustered angles without noise, the residual of D&C agrees with the published one.",
    "On clustered angles without noise our D&C has a lower residual than the published one. That puts it ahead of QR, "
    "where the paper has QR ahead in all ten rows. The likely cause is the tolerance for deflation, which enters the "
    "residual and which the paper does not state for its program. Ours is 4 u. DivideConquer(deflation=128) reaches "
    "the published level on these matrices, and leaves the residual on Haar matrices as it is.",
    lambda metric, method, row: (metric, method, label(row)) == ("residual_ratio", DC, "Clust."),
    size=0.6,
)


def _residual_band(quantity: Quantity, row: Row) -> bands.Band:
    return bands.SCATTERED if row.noisy else bands.ROUNDING


def _agreement_claims(agreement: Agreement, what: str, metrics: list[str]) -> list[Claim]:
    return [
        agreement.claim(
            f"The {what} of {name} agrees with the published one{agreement.exceptions(metrics, [method])}.",
            metrics,
            [method],
        )
        for method, name in METHODS.items()
    ]


def _stable(c: Comparison, what: str, metrics: list[str]) -> Claim:
    text = f"The algorithms perform stably, judged by the {what}."
    return within_threshold(text, c, metrics, c.methods_run(METHODS), stated_in("section 5"))


def _table1(results: Results) -> Report:
    c = Comparison(results, TABLE1, "epsilon")
    methods, rankings = c.methods_run(METHODS), Rankings(c, ["residual"])
    quantities = [Quantity("epsilon", DC, Column("epsilon"))]
    quantities += [Quantity("residual_ratio", m, Column(name, "residual/epsilon")) for m, name in methods.items()]
    explained = (
        "The band is 50% with noise. Without, it is a factor of 3, and the ratio is judged by the residual itself."
    )
    table, agreement = c.table("Table 1: residuals", explained, label, quantities, _residual_band, [DEFLATION])
    compared = [
        *rankings.over_kogbetliantz("residual"),
        rankings.claim(
            "D&C perhaps has a small edge over QR: here, in the residual on Haar matrices.",
            DC,
            QR,
            ["Haar"],
            stated_in("section 5"),
        ),
        rankings.claim(
            "On clustered angles QR has a smaller residual than D&C.",
            QR,
            DC,
            ["Clust."],
            read_from("Table 1"),
            QR_OVER_DC,
        ),
        agreement.claim("Our matrices have the published epsilon.", ["epsilon"], [DC]),
        *_agreement_claims(agreement, "residual", ["residual_ratio"]),
        *agreement.documented(),
    ]
    panels = {"residual": "residual (units of epsilon)"}
    return Report(
        f"{PAPER}, Table 1",
        f"{INTRODUCTION} epsilon is the input's loss of orthogonality.",
        [_stable(c, "residual", ["residual"]), *c.if_comparable(compared)],
        [table, *rankings.tables()],
        [curves.against_n(c, "Residual against n.", panels, list(methods), label)],
        c.left_out(METHODS),
    )


def _table2(results: Results) -> Report:
    c, metrics, what = Comparison(results, TABLE2), list(FACTORS), "loss of orthogonality"
    methods, rankings = c.methods_run(METHODS), Rankings(c, metrics)
    quantities = [
        Quantity(metric, method, Column(name, f"orth. {factor}/u"))
        for metric, factor in FACTORS.items()
        for method, name in methods.items()
    ]
    table, agreement = c.table(
        "Table 2: orthogonality", "The band is a factor of 2.", label, quantities, lambda *_: bands.ORTHOGONALITY, []
    )
    edge = "D&C perhaps has a small edge over QR: here, in orthogonality."
    compared = [
        *rankings.over_kogbetliantz(what),
        rankings.claim(edge, DC, QR, CLASSES, stated_in("section 5")),
        *_agreement_claims(agreement, what, metrics),
    ]
    return Report(
        f"{PAPER}, Table 2",
        INTRODUCTION,
        [_stable(c, what, metrics), *c.if_comparable(compared)],
        [table, *rankings.tables()],
        [curves.against_n(c, "Loss of orthogonality against n.", curves.ORTHOGONALITY_PANELS, list(methods), label)],
        c.left_out(METHODS),
    )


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
