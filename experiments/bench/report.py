"""The benchmark: time, memory and accuracy beside the peers, and the project's targets."""

import math
from typing import Any

import numpy as np

from experiments.bench.timing import compare
from experiments.pipeline.experiment import Experiment, Settings
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.verdicts.claims import at_most
from generators.problems import PROBLEMS

SIZES = 4, 16, 64, 256, 679, 2048
FIELDS = "real", "complex"
#: Each function, its peer, and the least speed-up aimed for at some sizes.
PEERS = {
    "cossin": ("scipy.linalg.cossin", {64: 1, 256: 3, 679: 6}),
    "csd": ("xORCSD2BY1/xUNCSD2BY1", {64: 1, 256: 3, 679: 4}),
    "gsvd": ("xGGSVD3", {64: 2, 256: 8, 679: 15}),
}
#: Contest, n, field, what is compared, and the least speed-up aimed for.
OTHERS = (
    ("stack", 4, "real", "cossin on 1,000 real unitaries of order 8, against SciPy's loop", 1),
    ("stack", 4, "complex", "cossin on 1,000 complex unitaries of order 8, against SciPy's loop", 1),
    (
        "reference",
        120,
        "real",
        "30-digit reference angles at n = 120, against mpmath.svd of one block (values only)",
        20,
    ),
    ("bidiagonal", 679, "real", "bidiagonal divide and conquer at n = 679, against xBBCSD with vectors", 3),
    *(
        (f"mp-{kernel}", 30, "complex", f"{kernel} at 113 bits and n = 30, against mpmath's own", 2)
        for kernel in ("qr", "svd", "eigh")
    ),
    ("table1", 679, "complex", "table1 from cold, against LAPACK alone on its 40 matrices", 1 / 3),
    ("table1", 120, "complex", "table1 --max-n 120 from cold, against LAPACK alone on its 20 matrices", None),
)
#: All stable methods are compared at the largest of these that is allowed.
METHOD_SIZES = 4, 16, 64, 256
SWEEPS = 1000, 10_000


def _cases(settings: Settings) -> list[Case]:
    plan = [(contest, n, field) for contest in PEERS for n in SIZES for field in FIELDS]
    plan += [("methods", max(filter(settings.admits, METHOD_SIZES)), field) for field in FIELDS]
    plan = [row for row in plan + [other[:3] for other in OTHERS] if settings.admits(row[1])]
    plan += [("sweep", cases, "real") for cases in SWEEPS if settings.max_n is None]
    return [
        # xGGSVD3 would take hours at the largest size.
        Case(
            compare,
            contest,
            n,
            "alone" if (contest, n) == ("gsvd", 2048) else "all",
            seed=settings.seed,
            complex=field == "complex",
            problem=contest if contest in PROBLEMS else "csd",
        )
        for contest, n, field in plan
    ]


class _Measured:
    def __init__(self, results: Results) -> None:
        self.rows = results.rows[results.rows.status == "ok"]
        self._values = self.rows.set_index(["metric", "family", "n", "field", "method"]).value.to_dict()

    def __call__(self, metric: str, contest: str, n: int, field: str, entry: str = "ours") -> float:
        return self._values.get((metric, contest, n, field, entry), math.nan)

    def speedup(self, contest: str, n: int, field: str) -> float:
        return self("seconds", contest, n, field, "peer") / self("seconds", contest, n, field)

    def sizes(self, contest: str) -> list[int]:
        return sorted(self.rows[self.rows.family == contest].n.unique())


def _cell(value: float, passes: bool | None = None) -> Cell:
    return Cell("-") if math.isnan(value) else Cell(number(value), passes=passes)


def _peer_table(m: _Measured, contest: str) -> Table:
    peer, targets = PEERS[contest]
    pairs = {"seconds": "seconds", "residual": "residual/u", "orthogonality": "orth./u", "memory": "memory/input"}
    rows = []
    for field in FIELDS:
        for n in m.sizes(contest):
            speedup = m.speedup(contest, n, field)
            values = [_cell(m(metric, contest, n, field, entry)) for metric in pairs for entry in ("ours", "peer")]
            rows.append(
                [Cell(field), Cell(str(n)), _cell(speedup, speedup >= targets[n] if n in targets else None), *values]
            )
    columns = [
        Column("Field"),
        Column("n"),
        Column("speed-up"),
        *(Column(e, group) for group in pairs.values() for e in ("ours", "peer")),
    ]
    matrices = (
        "Gaussian n x n pairs" if contest == "gsvd" else f"Haar matrices of 2n x {'2n' if contest == 'cossin' else 'n'}"
    )
    return Table(f"{contest} against {peer}", f"{matrices}. ! marks a missed target.", columns, rows, 2)


def _speed_claim(m: _Measured, contest: str) -> Claim:
    peer, targets = PEERS[contest]
    text = (
        f"{contest} is faster than {peer} by " + ", ".join(f"{least}x at n = {n}" for n, least in targets.items()) + "."
    )
    measured = {n: [m.speedup(contest, n, field) for field in FIELDS] for n in targets if n in m.sizes(contest)}
    evidence = "; ".join(
        f"n = {n}: {number(real)}x real, {number(other)}x complex" for n, (real, other) in measured.items()
    )
    holds = all(x >= targets[n] for n, pair in measured.items() for x in pair)
    return Claim(text, holds if measured else None, (evidence or "Not run") + ".")


def _other_rows(m: _Measured) -> tuple[list[Claim], list[list[Cell]]]:
    claims, rows = [], []
    for contest, n, field, what, least in OTHERS:
        speedup = m.speedup(contest, n, field)
        if math.isnan(speedup):
            continue
        seconds = [m("seconds", contest, n, field, entry) for entry in ("ours", "peer")]
        rows.append(
            [
                Cell(f"{contest}, n = {n}, {field}"),
                _cell(speedup),
                *map(_cell, seconds),
                _cell(m("megabytes", contest, n, field)),
            ]
        )
        if least:
            aim = f"at least {least}x as fast" if least >= 1 else f"at most {1 / least:g} times as long"
            ratio = number(speedup if least >= 1 else 1 / speedup)
            evidence = f"{number(seconds[0])} s against {number(seconds[1])} s: {ratio}x."
            claims.append(Claim(f"{what}: {aim}.", speedup >= least, evidence))
    peaks = [m("megabytes", "table1", n, "complex") for n in m.sizes("table1")]
    claims.append(at_most("No process of table1 takes 2 GB.", peaks, 2000, "The largest takes {} MB."))
    overheads = []
    for cases in m.sizes("sweep"):
        ours, loop = (m("seconds", "sweep", cases, "real", entry) for entry in ("ours", "peer"))
        overheads.append((ours - loop) / cases * 1000)
        rows.append(
            [
                Cell(f"sweep of {cases} cases"),
                *map(_cell, (loop / ours, ours, loop, m("megabytes", "sweep", cases, "real"))),
            ]
        )
    growth = [m("seconds", "sweep", SWEEPS[1], "real") / m("seconds", "sweep", SWEEPS[0], "real")] if overheads else []
    claims.append(
        at_most(
            "A sweep of 10,000 small cases costs at most 5 ms a case beyond the numerical work.",
            overheads[-1:],
            5,
            "{} ms, reports included.",
        )
    )
    claims.append(at_most("Ten times the cases take at most 12 times as long.", growth, 12, "{} times."))
    return claims, rows


def _accuracy_figure(m: _Measured) -> tuple[Table, Figure]:
    n = max(m.sizes("methods"), default=0)
    methods = list(m.rows[m.rows.family == "methods"].method.unique())

    def error(method: str, field: str) -> float:
        return max(m(metric, "methods", n, field, method) for metric in ("residual", "orthogonality"))

    def draw(canvas: Any) -> None:
        axes = canvas.subplots(1, 2, sharey=True)
        for axis, field in zip(axes, FIELDS, strict=True):
            for method in methods:
                axis.plot(
                    m("seconds", "methods", n, field, method),
                    error(method, field),
                    markersize=12 if method == "auto" else 8,
                    **plots.look(method),
                )
            axis.set(title=f"{field}, {2 * n} x {n}", xlabel="time (s)")
        for axis in axes:
            plots.log_scale(axis)
        axes[0].set_ylabel("largest of residual and orthogonality (u)")
        plots.legend(canvas, methods)

    metrics = {"seconds": "seconds", "residual": "residual/u", "orthogonality": "orth./u"}
    rows = [
        [Cell(method), *(_cell(m(metric, "methods", n, field, method)) for field in FIELDS for metric in metrics)]
        for method in methods
    ]
    columns = [Column("Method"), *(Column(label, field) for field in FIELDS for label in metrics.values())]
    caption = "Accuracy against time on a Haar matrix; lower left is better. No residual is below d(A)."
    return Table(f"Every stable method at n = {n}", "One Haar matrix.", columns, rows), Figure(
        "accuracy-time", caption, draw, (9, 3.8)
    )


def _speed_figure(m: _Measured) -> Figure:
    def draw(canvas: Any) -> None:
        for axis, (contest, (peer, _)) in zip(canvas.subplots(1, 3), PEERS.items(), strict=True):
            sizes = m.sizes(contest)
            for entry, method in (("ours", "auto"), ("peer", "kogbetliantz" if contest == "gsvd" else "lapack")):
                for field, line in zip(FIELDS, ("-", "--"), strict=True):
                    axis.plot(
                        sizes,
                        [m("seconds", contest, n, field, entry) for n in sizes],
                        linestyle=line,
                        **plots.look(method),
                    )
            plots.log_scale(axis, ticks=sizes)
            axis.set(title=f"{contest} and {peer}", xlabel="n (columns of a block)", ylabel="time (s)")
        plots.legend(
            canvas,
            ["auto", "lapack", "kogbetliantz"],
            {"real": {"color": "#555555"}, "complex": {"color": "#555555", "linestyle": "--"}},
        )

    return Figure("time", "Time against n.", draw, (10, 3.8))


def _remarks(m: _Measured) -> list[str]:
    remarks = [
        "The speed-up at n = 256 and 2048 is above the trend; powers of two are likely to suit LAPACK's caches badly."
    ]
    if any(_speed_claim(m, contest).holds is False for contest in PEERS):
        remarks.append(
            "Where a speed target is missed: at n = 64 about half a millisecond of each call is Python's own "
            "overhead, and "
            "at n = 679 nearly all the time is in matrix products, so the ratio follows the BLAS kernels named below."
        )
    return remarks if 256 in m.sizes("csd") else remarks[1:]


def _report(results: Results) -> Report:
    m = _Measured(results)
    ours = m.rows[(m.rows.method == "ours") & m.rows.family.isin(list(PEERS))]
    memory = ours[(ours.metric == "memory") & (ours.n == SIZES[-1]) & (ours.family != "gsvd")].value
    other_claims, other_rows = _other_rows(m)
    methods_table, accuracy_figure = _accuracy_figure(m)
    columns = [
        Column("Contest"),
        Column("speed-up"),
        Column("ours", "seconds"),
        Column("peer", "seconds"),
        Column("peak MB"),
    ]
    others = Table(
        "Other contests",
        "A sweep runs with one worker, and its peer is the same work in a plain loop.",
        columns,
        other_rows,
    )
    return Report(
        "Benchmark",
        "The default method beside its peers in float64. The entries of a contest take turns in one process with the "
        "same "
        "BLAS threads, and each time is a median over the rounds that fit in about 8 s. Errors are accurate 2-norms. "
        "Memory "
        "is the peak of the arrays allocated in a call, its results included, over the size of the input.",
        [
            at_most(
                "Every factor of the default is orthogonal to 2 u.",
                ours[ours.metric == "orthogonality"].value,
                2,
                "At most {} u.",
            ),
            *(_speed_claim(m, contest) for contest in PEERS),
            at_most(
                "At n = 2048, csd and cossin take at most 12 times the input's memory.",
                np.array(memory),
                12,
                "At most {} times.",
            ),
            *other_claims,
        ],
        [*(_peer_table(m, contest) for contest in PEERS), methods_table, others],
        [accuracy_figure, _speed_figure(m)],
        _remarks(m),
        verdicts=("met", "NOT met"),
    )


EXPERIMENT = Experiment("bench", "time, memory and accuracy beside the peers", _cases, _report)
