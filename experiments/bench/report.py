"""The benchmark: time, memory and accuracy beside the peers, and the project's targets."""

import math
from collections.abc import Iterator
from typing import Any

from experiments.bench import plan
from experiments.bench.plan import EVERYDAY, FIELDS, OTHERS, PEERS, SWEEPS, Row
from experiments.pipeline.experiment import Experiment
from experiments.render import plots
from experiments.render.document import Cell, Claim, Column, Figure, Report, Table, number
from experiments.runner.results import Results
from experiments.verdicts.claims import at_most

#: From this n on, the memory is that of the arrays and not of Python.
MEMORY_FROM = 679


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
    aims = ", ".join(f"{least}x at n = {n}" for n, least in targets.items())
    measured = {(n, field): m.speedup(contest, n, field) for n in targets for field in FIELDS}
    measured = {place: speedup for place, speedup in measured.items() if not math.isnan(speedup)}
    evidence = "; ".join(f"n = {n}, {field}: {number(speedup)}x" for (n, field), speedup in measured.items())
    holds = all(speedup >= targets[n] for (n, _), speedup in measured.items()) if measured else None
    return Claim(
        f"On Haar or Gaussian input, {contest} is faster than {peer} by {aims}.", holds, f"{evidence or 'Not run'}."
    )


def _ran(m: _Measured, rows: tuple[Row, ...]) -> list[Row]:
    return [row for row in rows if not math.isnan(m.speedup(*row.place))]


def _row_claim(m: _Measured, row: Row, least: float) -> Claim:
    ours, peer = (m("seconds", *row.place, entry) for entry in ("ours", "peer"))
    evidence = f"{number(ours)} s against {number(peer)} s: {number(peer / ours)}x."
    return Claim(f"{row.what}: at least {least:.2g}x the peer's speed.", peer / ours >= least, evidence)


def _row_table(m: _Measured, title: str, caption: str, rows: list[Row], metrics: dict[str, str]) -> Table:
    def cells(row: Row) -> list[Cell]:
        speedup = m.speedup(*row.place)
        values = [_cell(m(metric, *row.place, entry)) for metric in metrics for entry in ("ours", "peer")]
        target = Cell(f"{row.least:.2g}" if row.least else "-")
        return [Cell(row.what), _cell(speedup, speedup >= row.least if row.least else None), target, *values]

    pairs = [Column(entry, heading) for heading in metrics.values() for entry in ("ours", "peer")]
    return Table(title, caption, [Column("Work"), Column("speed-up"), Column("target"), *pairs], list(map(cells, rows)))


def _runner_claims(m: _Measured) -> Iterator[Claim]:
    peaks = [peak for n in m.sizes("table1") if not math.isnan(peak := m("megabytes", "table1", n, "complex"))]
    if peaks:
        yield at_most("No process of table1 takes 2 GB.", peaks, 2000, "The largest takes {} MB.")
    seconds = {entry: [m("seconds", "sweep", n, "real", entry) for n in SWEEPS] for entry in ("ours", "peer")}
    if SWEEPS[1] in m.sizes("sweep"):
        overhead = (seconds["ours"][1] - seconds["peer"][1]) / SWEEPS[1] * 1000
        text = "A sweep of 10,000 small cases costs at most 5 ms a case beyond the numerical work."
        yield at_most(text, [overhead], 5, "{} ms, reports included.")
        growth = seconds["ours"][1] / seconds["ours"][0]
        yield at_most("Ten times the cases take at most 12 times as long.", [growth], 12, "{} times.")


def _default_claims(m: _Measured) -> Iterator[Claim]:
    ours = m.rows[m.rows.method == "ours"]
    if len(losses := ours[ours.metric == "orthogonality"].value):
        yield at_most("Every factor of the default is orthogonal to 2 u.", losses, 2, "At most {} u.")
    yield from (_speed_claim(m, contest) for contest in PEERS if m.sizes(contest))
    memory = ours[(ours.metric == "memory") & (ours.n >= MEMORY_FROM) & ours.family.isin(["csd", "cossin"])].value
    if len(memory):
        text = f"From n = {MEMORY_FROM}, csd and cossin take at most 12 times the input's memory."
        yield at_most(text, memory, 12, "At most {} times.")


def _accuracy_figure(m: _Measured) -> tuple[Table, Figure]:
    n = max(m.sizes("methods"), default=0)
    methods = list(m.rows[m.rows.family == "methods"].method.unique())

    def error(method: str, field: str) -> float:
        return max(m(metric, "methods", n, field, method) for metric in ("residual", "orthogonality"))

    def draw(canvas: Any) -> None:
        axes = canvas.subplots(1, 2, sharex=True, sharey=True)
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
        for axis, (contest, (peer, _)) in zip(
            canvas.subplots(1, 3, sharex=True, sharey=True), PEERS.items(), strict=True
        ):
            sizes = m.sizes(contest)
            for entry, method in (("ours", "auto"), ("peer", "kogbetliantz" if contest == "gsvd" else "lapack")):
                for field, line in zip(FIELDS, ("-", "--"), strict=True):
                    axis.plot(
                        sizes,
                        [m("seconds", contest, n, field, entry) for n in sizes],
                        linestyle=line,
                        **plots.look(method),
                    )
            plots.log_scale(axis, ticks=sizes or None)
            axis.set(title=f"{contest} and {peer}", xlabel="n (columns of a block)", ylabel="time (s)")
        plots.legend(
            canvas,
            ["auto", "lapack", "kogbetliantz"],
            {"real": {"color": "#555555"}, "complex": {"color": "#555555", "linestyle": "--"}},
        )

    return Figure("time", "Time against n.", draw, (10, 3.8))


def _report(results: Results) -> Report:
    m = _Measured(results)
    everyday, others = _ran(m, EVERYDAY), _ran(m, OTHERS)
    others += [Row("sweep", n, "real", f"A sweep of {n} cases, against a plain loop") for n in m.sizes("sweep")]
    seconds = {"seconds": "seconds"}
    errors = seconds | {"residual": "residual/u", "orthogonality": "orth./u"}
    methods_table, accuracy_figure = _accuracy_figure(m)
    tables = [
        _row_table(m, "Everyday input", "Against SciPy's function. ! marks a missed target.", everyday, errors),
        *(_peer_table(m, contest) for contest in PEERS),
        methods_table,
        _row_table(m, "Other contests", "A sweep runs with one worker.", others, seconds),
    ]
    figures = [accuracy_figure] if methods_table.rows else []
    figures += [_speed_figure(m)] if any(map(m.sizes, PEERS)) else []
    is_warm = (m.rows.metric == "threads").any()
    method = (
        "in warm loops, at the better of one thread and all unless --threads was given" if is_warm else "over rounds"
    )
    return Report(
        "Benchmark",
        f"The defaults beside their peers in float64. The entries of a contest take turns in one process. Each time is "
        f"a median {method}. Errors are accurate 2-norms. Memory is the peak of the arrays allocated in a call, its "
        "results included, over the size of the input.",
        [
            *_default_claims(m),
            *(_row_claim(m, row, row.least) for row in everyday + others if row.least),
            *_runner_claims(m),
        ],
        [table for table in tables if table.rows],
        figures,
        verdicts=("met", "NOT met"),
    )


EXPERIMENT = Experiment("bench", "time, memory and accuracy beside the peers", plan.cases, _report)
