"""Byers and Xu (2008): Tables 2.1, 5.1 and 5.2, and the convergence of each scaling."""

from typing import Any

import numpy as np

from experiments.papers.byers_xu import PAPER, measure
from experiments.papers.byers_xu.measure import DIGITS
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.comparison import ROUNDING, Comparison, at_most, explain, span
from experiments.verdicts.published import Published, Row
from testbed.algorithms.polar.newton_scalings import SCALINGS

TABLE21, TABLE51, TABLE52 = (Published(__package__, f"table{name}") for name in ("2.1", "5.1", "5.2"))
SUB, HSF = "newton:suboptimal", "newton:1-inf"
METHODS = {SUB: "SUB", HSF: "HSF"}
EVERY_SCALING = [SUB, *(f"newton:{name}" for name in SCALINGS)]
METRICS = {"p": "p", "e_q": "e_Q", "e_h": "e_H", "res": "res", "ror": "ror"}
GROUP = 20
INTRODUCTION = (
    "Newton's iteration with the sub-optimal scaling (SUB) and Higham's (1, infinity) scaling (HSF), inverting by "
    "Algorithm BR. p counts iterations, the closing Step 2 included. e_Q is the error of Q over its condition number, "
    "e_H the relative error of H, res the relative residual and ror the loss of orthogonality."
)
BANDS = "p may differ from the published count by 1, and an error may be up to 3 times the published one."


def _kappa(row: Row) -> str:
    return row.family.partition(":")[2]


def _interval_cases(settings: Settings) -> list[Case]:
    # The table is stated for exact arithmetic, and float64 cannot resolve its last rows.
    return [Case(measure.interval, row.family, 1, SUB, "mp:256") for row in TABLE21.rows]


def _table21(results: Results) -> Report:
    c = Comparison(results, TABLE21)

    def cell(digits: int, row: Row) -> Cell:
        ours, theirs = (f(f"steps_to_1e-{digits}", row, SUB) for f in (c.ours, c.theirs))
        return Cell(f"{ours:g}", published=f"{theirs:g}", passes=ours == theirs)

    rows = [[Cell(f"1e-{digits}"), *(cell(digits, row) for row in c.rows)] for digits in DIGITS]
    equal = [bool(cell.passes) for row in rows for cell in row[1:]]
    claims = [
        Claim("Every entry follows from Theorem 2.3.", all(equal), f"{sum(equal)} of {len(equal)} entries are equal."),
        at_most(
            "Nine iterations reach 1e-16 for b/a up to 1e27.",
            c.column("steps_to_1e-16", SUB),
            9,
            "At most {} are needed.",
        ),
    ]

    def draw(canvas: Any) -> None:
        axis = canvas.subplots()
        for digits, shade in zip(DIGITS[::3], (0.4, 0.7, 1), strict=True):
            ratios, steps = [float(_kappa(row)) for row in c.rows], c.column(f"steps_to_1e-{digits}", SUB)
            axis.plot(ratios, steps, alpha=shade, **plots.look(SUB))
            axis.annotate(
                f"delta = 1e-{digits}", (ratios[-1], steps[-1]), (0, 6), textcoords="offset points", ha="right"
            )
        plots.log_scale(axis, "x")
        axis.margins(y=0.1)
        axis.set(xlabel="b/a (a bound on the condition number)", ylabel="iterations")

    columns = [Column("delta"), *(Column(_kappa(row), "b/a") for row in c.rows)]
    return Report(
        f"{PAPER}, Table 2.1",
        "The number of sub-optimally scaled Newton iterations that guarantee an error below delta when the singular "
        "values lie in [a, b]. The paper means exact arithmetic, so the scalar iteration always runs at 256 bits.",
        claims,
        [Table("Table 2.1: iterations", c.caption("The counts must be equal."), columns, rows)],
        [Figure("iterations", "Iterations against the condition number.", draw, (7, 4))],
    )


def _randsvd_cases(settings: Settings) -> list[Case]:
    return [
        Case(measure.errors, row.family, row.n, method, settings.precision or "float64", seed)
        for row in TABLE51.rows
        for seed in range(GROUP * settings.seeds.start, GROUP * settings.seeds.stop)
        for method in METHODS
    ]


def _hilbert_cases(settings: Settings) -> list[Case]:
    return [
        Case(measure.errors, row.family, row.n, method, settings.precision or "float64")
        for row in TABLE52.rows
        for method in METHODS
    ]


def _cell(c: Comparison, metric: str, ours: float, published: str) -> Cell:
    passes = abs(ours - float(published)) <= 1 if metric == "p" else ours <= ROUNDING * float(published)
    return Cell(
        f"{ours:g}" if metric == "p" else number(ours), "", published, bool(passes) if c.results.comparable else None
    )


def _known_cause(column: Column, quantity: str) -> str | None:
    if quantity == "e_Q":
        return (
            "e_Q is far below epsilon here and in the paper, and both scalings give the same value. So it is probably "
            "set by a few roundings in the first inversion, which they share, and differs from one program to another."
        )
    return None


def _error_report(c: Comparison, title: str, matrices: str, table: Table, x: dict[Row, float], x_label: str) -> Report:
    epsilon = 2 * c.results.unit_roundoff

    def everything(metric: str, method: str) -> list[float]:
        return [value for row in c.rows for value in c.trials(metric, row, method)]

    def errors(method: str) -> list[float]:
        return [value / epsilon for metric in list(METRICS)[1:] for value in everything(metric, method)]

    apart = np.abs(np.subtract(everything("p", SUB), everything("p", HSF)))
    claims = [
        c.if_comparable(
            at_most("The sub-optimal scaling takes at most 9 iterations.", everything("p", SUB), 9, "At most {}.")
        ),
        at_most(
            "It is backward stable: every error is of the order of epsilon.",
            errors(SUB),
            10,
            "At most {} epsilon; the test is 10.",
        ),
        at_most("The (1, infinity) scaling is as accurate.", errors(HSF), 10, "At most {} epsilon; the test is 10."),
        c.if_comparable(
            at_most(
                "The two converge at about the same rate.",
                apart,
                1,
                "Their counts differ by at most {}; the test is 1.",
            )
        ),
    ]

    def draw(canvas: Any) -> None:
        for axis, metric in zip(canvas.subplots(1, 4, sharey=True), list(METRICS)[1:], strict=True):
            for method in METHODS:
                axis.plot(
                    list(x.values()), [c.trials(metric, row, method).max() / epsilon for row in x], **plots.look(method)
                )
                if c.results.comparable:
                    axis.plot(
                        list(x.values()),
                        [c.theirs(metric, row, method) / epsilon for row in x],
                        **plots.published_look(method),
                    )
            plots.log_scale(axis, ticks=x.values())
            axis.set(xlabel=x_label, ylabel=f"{METRICS[metric]} (epsilon = 2 u)")
        plots.legend(canvas, METHODS, plots.PUBLISHED_KEY if c.results.comparable else None)

    figure = Figure("errors", "The largest errors.", draw, (10, 3.2))
    return Report(
        f"{PAPER}, {title}", f"{matrices} {INTRODUCTION}", claims, [table], [figure], explain(table, _known_cause)
    )


def _table51(results: Results) -> Report:
    c = Comparison(results, TABLE51)

    def extremes(metric: str, row: Row, method: str) -> list[Cell]:
        groups = c.trials(metric, row, method).reshape(-1, GROUP)
        ours = np.median(groups.min(axis=1)), np.median(groups.max(axis=1))
        return [
            _cell(c, metric, *pair) for pair in zip(ours, TABLE51.text(metric, row, method).split(".."), strict=True)
        ]

    rows = [
        [Cell(label), Cell(name), *(cell for row in c.rows for cell in extremes(metric, row, method))]
        for metric, label in METRICS.items()
        for method, name in METHODS.items()
    ]
    columns = [
        Column(""),
        Column(""),
        *(Column(end, f"kappa = {_kappa(row)}") for row in c.rows for end in ("Min", "Max")),
    ]
    table = Table("Table 5.1: extremes over twenty matrices", c.caption(BANDS), columns, rows, 2)
    matrices = "Groups of twenty real randsvd matrices of order 20, mode 5, with exact factors from mpmath."
    return _error_report(c, "Table 5.1", matrices, table, {row: float(_kappa(row)) for row in c.rows}, "kappa (ratio)")


def _table52(results: Results) -> Report:
    c = Comparison(results, TABLE52)
    rows = [
        [
            Cell(label),
            Cell(name),
            *(_cell(c, metric, c.ours(metric, row, method), TABLE52.text(metric, row, method)) for row in c.rows),
        ]
        for metric, label in METRICS.items()
        for method, name in METHODS.items()
    ]
    columns = [Column(""), Column(""), *(Column(f"n = {row.n}") for row in c.rows)]
    table = Table("Table 5.2: Hilbert matrices", c.caption(BANDS), columns, rows, 2)
    matrices = (
        "Hilbert matrices, with Q = I and H = A as in the paper, although in float64 the one of order 14 is indefinite."
    )
    return _error_report(c, "Table 5.2", matrices, table, {row: row.n for row in c.rows}, "n (order)")


def _convergence_cases(settings: Settings) -> list[Case]:
    precision = settings.precision or "float64"
    return [
        Case(measure.convergence, row.family, row.n, method, precision, settings.seed)
        for row in TABLE51.rows
        for method in EVERY_SCALING
    ]


def _convergence(results: Results) -> Report:
    c, floor = Comparison(results, TABLE51), 100 * results.unit_roundoff

    def history(kind: str, row: Row, method: str) -> list[float]:
        steps = c.ours("p", row, method)
        return [c.ours(f"{kind}_{k}", row, method) for k in range(1, int(steps) + 1)] if steps > 0 else [np.nan]

    quotients = [
        e / (b + floor)
        for row in c.rows
        if float(_kappa(row)) * results.unit_roundoff < 1  # Assumption 4.2
        for e, b in zip(history("error", row, SUB), history("bound", row, SUB), strict=True)
    ]
    extra = np.subtract(c.column("p", SUB), c.column("p", "newton:optimal"))
    claims = [
        at_most(
            "The sub-optimal iterates obey the bound (2.7), down to 100 u.",
            quotients,
            1.1,
            "At most {} of the bound, which is sharp; the test is 1.1, since rounding moves the smallest singular "
            "value.",
        ),
        at_most(
            "The sub-optimal scaling costs at most one iteration more than the optimal one.",
            extra,
            1,
            "At most {} more.",
        ),
    ]

    def draw(canvas: Any) -> None:
        axes = canvas.subplots(1, len(c.rows), sharey=True)
        for axis, row in zip(axes, c.rows, strict=True):
            for method in EVERY_SCALING:
                errors = np.maximum(history("error", row, method)[:14], floor / 100)
                axis.plot(range(1, len(errors) + 1), errors, markersize=7, **plots.look(method))
            axis.set(title=f"kappa = {_kappa(row)}", xlabel="iteration k", xticks=range(2, 15, 2))
        plots.log_scale(axes[0], "y")
        axes[0].set_ylabel("distance of Q_k from unitary (2-norm)")
        plots.legend(canvas, EVERY_SCALING)

    rows = [[Cell(m.partition(":")[2]), *(Cell(f"{c.ours('p', row, m):g}") for row in c.rows)] for m in EVERY_SCALING]
    columns = [Column("Scaling"), *(Column(_kappa(row), "kappa") for row in c.rows)]
    return Report(
        f"{PAPER}, Convergence of each scaling",
        "Newton's iteration with each scaling of section 1, on one randsvd matrix of order 20 for each kappa. "
        f"Without scaling it takes {span(c.column('p', 'newton:none'))} iterations.",
        claims,
        [Table("Iterations", "The closing Step 2 counts as one.", columns, rows)],
        [Figure("convergence", "The first 14 iterates of each scaling.", draw, (10, 4.2))],
    )


EXPERIMENTS = [
    Experiment(
        "byers-xu-table2.1",
        "Byers and Xu, Table 2.1: guaranteed iteration counts",
        _interval_cases,
        _table21,
        TABLE21,
        None,
    ),
    Experiment(
        "byers-xu-table5.1", "Byers and Xu, Table 5.1: Newton on randsvd matrices", _randsvd_cases, _table51, TABLE51
    ),
    Experiment(
        "byers-xu-table5.2", "Byers and Xu, Table 5.2: Newton on Hilbert matrices", _hilbert_cases, _table52, TABLE52
    ),
    Experiment(
        "byers-xu-convergence", "Byers and Xu: the convergence of each scaling", _convergence_cases, _convergence
    ),
]
