"""Tables 1 and 2: Zolo-csd at full rank beside LAPACK, and on rank-deficient matrices."""

import math
from functools import partial

from experiments.papers.cases import table_cases
from experiments.papers.gawlik import PAPER, disagreements, measure
from experiments.papers.gawlik.published import LAPACK, POLISHED, TABLE1, TABLE2, ZOLO
from experiments.papers.stability import within_threshold
from experiments.pipeline.experiment import Experiment
from experiments.render.document import Claim, Column, Report, Table
from experiments.runner.results import Results
from experiments.verdicts import bands, curves
from experiments.verdicts.agreement import Agreement, Disagreement
from experiments.verdicts.claims import OUR_CHECK, at_most, not_judged, read_from, stated_in, undecidable, within
from experiments.verdicts.comparison import FACTORS, Comparison, Quantity
from experiments.verdicts.published import Row
from testbed.measure.stability import NO_DIGITS

TESTS = {"haar": "1", "clustered": "2", "deficient-haar": "3", "deficient-clustered": "4"}
HEADINGS = {"residual_ratio": "residual/d(A)", **{metric: f"orth. {name}/u" for metric, name in FACTORS.items()}}
#: The residual over d(A) that every published row of a test shows, and the factor within which we look for it.
SHARP_RATIOS = {("1'", ZOLO): (1.13, 1.08), ("1'", LAPACK): (1.65, 1.15), ("3'", ZOLO): (2.45, 1.25)}
BANDS = (
    "The band is a factor of 2 for orthogonality. With noise it is 15% for d(A) and the residual ratio (50% for "
    "Zolo-csd on clustered angles). Without noise it is a factor of 3, and the ratio is judged by the residual "
    "itself, since d(A) is then mostly rounding."
)


def _label(row: Row) -> str:
    return TESTS[row.family] + ("'" if row.noisy else "")


def _band(quantity: Quantity, row: Row) -> bands.Band:
    if quantity.metric in FACTORS:
        return bands.ORTHOGONALITY
    if not row.noisy and quantity.method == POLISHED:  # The residual of Algorithm 5.1 goes by one small pivot.
        return bands.SINGLE
    if not row.noisy:
        return bands.ROUNDING
    if "clustered" in row.family and quantity.metric == "residual_ratio" and quantity.method != LAPACK:
        return bands.SCATTERED
    return bands.SHARP


def _table(c: Comparison, title: str, methods: dict[str, str], known: list[Disagreement]) -> tuple[Table, Agreement]:
    quantities = [Quantity("distance", ZOLO, Column("d(A)"))]
    quantities += [
        Quantity(metric, method, Column(letter, heading, aside=method == POLISHED))
        for metric, heading in HEADINGS.items()
        for method, letter in c.methods_run(methods).items()
    ]
    return c.table(title, BANDS, _label, quantities, _band, known)


def _agreement_claims(agreement: Agreement, names: dict[str, str]) -> list[Claim]:
    claims = [agreement.claim("Our matrices have the published d(A).", ["distance"], [ZOLO])]
    for method, name in names.items():
        for what, metrics in (("residual", ["residual_ratio"]), ("orthogonality", list(FACTORS))):
            text = f"The {what} of {name} agrees with the published one{agreement.exceptions(metrics, [method])}."
            claims.append(agreement.claim(text, metrics, [method]))
    return claims + agreement.documented()


def _sharp_ratio(c: Comparison, test: str, method: str, name: str) -> Claim:
    ratio, margin = SHARP_RATIOS[test, method]
    return within(
        f"On test {test} the residual of {name} is near {ratio} d(A).",
        c.column("residual_ratio", method, lambda row: _label(row) == test),
        ratio / margin,
        ratio * margin,
        read_from("Table 1" if test == "1'" else "Table 2"),
    )


def _beats_lapack(c: Comparison, what: str, metrics: list[str]) -> Claim:
    text, source = f"In most tests the {what} of Zolo-csd is closer to zero than LAPACK's.", stated_in("section 6")
    leads = [
        theirs - ours
        for metric in metrics
        for ours, theirs in zip(c.column(metric, ZOLO), c.column(metric, LAPACK), strict=False)
    ]
    wins = sum(lead > 0 for lead in leads)
    return undecidable(text, leads, source) or Claim(
        text, wins > len(leads) / 2, f"Closer in {wins} of {len(leads)} cells.", source=source
    )


def _below_estimate(c: Comparison) -> Claim:
    def estimate(row: Row) -> float:
        return (39 + 84 / math.pi * math.log(row.n)) * max(c.ours("distance", row, ZOLO), c.results.unit_roundoff)

    claim = at_most(
        "The residual of Zolo-csd is below the estimate (4.11) for full rank, even with eta as small as max(d(A), u).",
        (c.ours("residual", row, ZOLO) / estimate(row) for row in c.rows),
        1,
        "At most {} of the estimate.",
        OUR_CHECK,
    )
    if claim.holds and estimate(c.rows[0]) >= NO_DIGITS:
        return not_judged(claim, "In this precision the estimate allows an error with no correct digit.")
    return claim


def _stable(c: Comparison) -> Claim:
    text = "Zolo-csd is backward stable on these matrices. The paper leaves the stability of Zolo-pd unproved."
    return within_threshold(text, c, ["residual", *FACTORS], [ZOLO], OUR_CHECK)


def _report(c: Comparison, introduction: str, methods: dict[str, str], claims: list[Claim], table: Table) -> Report:
    panels = {"residual": "residual (units of d(A))", **curves.ORTHOGONALITY_PANELS}
    figure = curves.against_n(c, "Residual and orthogonality against n.", panels, list(c.methods_run(methods)), _label)
    return Report(
        f"{PAPER}, {table.title}",
        f"{introduction} The matrices are complex, 2n x n; a prime marks added noise. Errors are 2-norms, measured in "
        "working precision as in the paper, and u is the unit roundoff.",
        claims,
        [table],
        [figure],
        c.left_out(methods),
    )


def _table1(results: Results) -> Report:
    c, methods = Comparison(results, TABLE1, "distance"), {ZOLO: "Z", LAPACK: "L"}
    table, agreement = _table(c, "Table 1", methods, disagreements.IN_TABLE1)
    compared = [
        _beats_lapack(c, "residual", ["residual"]),
        _beats_lapack(c, "loss of orthogonality", list(FACTORS)),
        _sharp_ratio(c, "1'", ZOLO, "Zolo-csd"),
        _sharp_ratio(c, "1'", LAPACK, "LAPACK"),
        *_agreement_claims(agreement, {ZOLO: "Zolo-csd", LAPACK: "LAPACK"}),
    ]
    introduction = "Zolo-csd (Z) and LAPACK (L) on Haar matrices (test 1) and on clustered angles (test 2)."
    return _report(c, introduction, methods, [*c.if_comparable(compared), _stable(c), _below_estimate(c)], table)


def _table2(results: Results) -> Report:
    c, methods = Comparison(results, TABLE2, "distance"), {ZOLO: "Z", POLISHED: "Z+"}
    table, agreement = _table(c, "Table 2", methods, disagreements.IN_TABLE2)
    compared = [
        _sharp_ratio(c, "3'", ZOLO, "Zolo-csd"),
        *_agreement_claims(agreement, {ZOLO: "Zolo-csd", POLISHED: "the variant Z+"}),
    ]
    introduction = (
        "Zolo-csd as printed (Z) on partial isometries of rank nint(3n/4): Haar (test 3) and clustered (test 4). "
        "Z+ is our variant zolo-csd-polished. It has the same published values, and its cells are not counted."
    )
    return _report(c, introduction, methods, [*c.if_comparable(compared), _stable(c)], table)


EXPERIMENTS = [
    Experiment(
        "table1",
        "Gawlik et al., Table 1: Zolo-csd and LAPACK at full rank",
        partial(table_cases, measure.table, TABLE1, (ZOLO, LAPACK), True),
        _table1,
        TABLE1,
    ),
    Experiment(
        "table2",
        "Gawlik et al., Table 2: Zolo-csd on rank-deficient matrices",
        partial(table_cases, measure.table, TABLE2, (ZOLO, POLISHED), True),
        _table2,
        TABLE2,
    ),
]
