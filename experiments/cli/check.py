"""Decompose the input in a file, and measure each method on it."""

import json
import math
import re
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from mpmath.libmp import repr_dps

from experiments.cli import options as shared
from experiments.pipeline.running import require_loadable
from experiments.render.document import Cell, Column, Table, number
from experiments.render.terminal import console, print_table
from experiments.runner.case import Case, Outcome, one_line
from experiments.runner.judging import in_units_of_u, with_factors
from experiments.runner.matrices import GivenInput, attach_file
from experiments.runner.methods import pack
from experiments.runner.precisions import with_precisions
from experiments.runner.workers import Resources, start_workers
from generators.problems import get_problem
from generators.problems.base import Problem
from testbed import Precision, get_precision
from testbed.api.survey import survey
from testbed.measure.stability import CANNOT_SEPARATE, is_stable, is_unstable

SAVED_AS = ".npz", ".mat"
VERDICTS = {True: "stable", False: "NOT stable", None: "not judged"}


def configure(parser: shared.Parser) -> None:
    parser.add_argument("file", nargs="?", help=".npy, .npz, .mat, Matrix Market or text")
    parser.add_argument(
        "--method", nargs="+", action="extend", help="may be repeated; the first gives the angles (default: auto)"
    )
    parser.add_argument(
        "--precision",
        type=shared.precision,
        metavar="P",
        help=f"{shared.PRECISIONS} (default: the file's; float64 for text)",
    )
    shared.add_problem(parser)
    shared.add_file_options(parser)
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="write the first method's factors to a .npz or .mat file"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="give up on a method after this long")


def _digits(x: Any) -> str:
    """Enough decimal digits to restore the number exactly; mpmath's own `str` gives fewer."""
    return x.context.nstr(x, repr_dps(x.context.prec)) if hasattr(x, "context") else str(x)


def _save(path: Path, factors: dict[str, Any], fp: Precision) -> None:
    arrays: dict[str, Any] = {name: np.asarray(array) for name, array in factors.items()}
    if any(array.dtype == object for array in arrays.values()):  # Neither format has a type for long numbers.
        arrays = {name: fp.to_float(array) for name, array in factors.items()}
        arrays |= {f"{name}_digits": np.vectorize(_digits, [str])(array) for name, array in factors.items()}
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            if path.suffix == ".npz":
                np.savez(file, **arrays)
            else:  # as cell arrays, the strings keep their places
                scipy.io.savemat(file, {k: v.astype(object) if v.dtype.kind == "U" else v for k, v in arrays.items()})
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _summary(problem: Problem, outcome: Outcome, u: float) -> dict[str, Any]:
    summary: dict[str, Any] = {"status": outcome.status, "detail": outcome.detail}
    stable: bool | None = False
    if outcome.status == "ok":
        values = outcome.values
        errors = {name: values[name] * (u if in_units_of_u(name) else 1) for name in problem.error_names}
        summary |= {name: error if math.isfinite(error) else None for name, error in errors.items()}
        summary |= {"threshold": values["threshold"] * u, "notes": outcome.notes, "fallbacks": outcome.fallbacks}
        error, limit = values["worst_error"] * u, summary["threshold"]
        if not is_unstable(error, limit):
            stable = True if is_stable(error, limit, values["distance"], u) else None
    return summary | {"stable": stable, "theta": _angles(outcome)}


def _angles(outcome: Outcome) -> list[str]:
    factors = outcome.payload or {}
    return [_digits(angle) for angle in factors.get("theta", factors.get("angles", []))]


def _print_json(facts: dict[str, Any]) -> None:
    # json writes no number with more digits than a float has, so the angles go in as text and lose their quotes.
    text = json.dumps(facts, indent=2)
    print(
        re.sub(r'(?m)^ *"theta": \[[^\]]*\]', lambda match: match[0].replace('"', "").replace("theta", '"theta"'), text)
    )


def _heading(error: str) -> str:
    kind, _, factor = error.partition("_")
    return f"orth. {factor.upper()}" if kind == "orth" else error.replace("_", " ")


def _print_text(problem: Problem, description: str, facts: dict[str, Any]) -> None:
    out, u = console(), facts["unit_roundoff"]
    out.print(f"{one_line(facts['file'])}: {description}")
    if "noisy" in problem.kinds:
        out.print(f"Distance from a partial isometry: {number(facts['distance'])}")
    if "rank" in facts:
        out.print(f"Rank: {facts['rank']}")
    if facts["theta"]:
        print("Angles (radians):", *(f"  {angle}" for angle in facts["theta"]), sep="\n")
    table = []
    for method, s in facts["methods"].items():
        errors = [s.get(name) for name in problem.error_names]
        cells = [Cell("-") if e is None else Cell(number(e / u), passes=e <= s["threshold"]) for e in errors]
        verdict = VERDICTS[s["stable"]] if s["status"] == "ok" else s["status"]
        table.append([Cell(method), *cells, Cell(verdict)])
    names = "Method", *(_heading(name) for name in problem.error_names), "verdict"
    caption = f"Accurate 2-norms in units of u = {number(u)}. ! marks a miss of the criterion: {problem.criterion}."
    print_table(Table("Errors", caption, [Column(name) for name in names], table), out)
    for method, s in facts["methods"].items():
        if s["stable"] is None:
            out.print(f"{method} is not judged: {CANNOT_SEPARATE}.")
        for key in ("detail", "notes", "fallbacks"):
            if s.get(key):
                out.print(f"{method}, {key}: {s[key]}")


def _about_input(problem: Problem, file: GivenInput, fp: Precision) -> dict[str, Any]:
    arguments, notes = file.attachment.value, list(file.notes)
    facts = {"shape": arguments[0].shape, "field": "complex" if file.complex else "real", "notes": notes}
    for name, value in list(zip(problem.signature.arguments, arguments, strict=True))[1:]:
        facts |= {f"shape_{name}": value.shape} if isinstance(value, np.ndarray) else {name: value}
    if problem.name == "csd":
        a, p = arguments
        facts["rank"] = survey(a[None], p, fp).rank
        if facts["rank"] == len(a) > 0:
            notes.append("the matrix is unitary, so its shape forces every angle; --q Q takes the first Q columns")
    return facts


def _description(problem: Problem, facts: dict[str, Any]) -> str:
    shapes = " and ".join("{} x {}".format(*facts[key]) for key in ("shape", "shape_b") if key in facts)
    sizes = [f"{name} = {facts[name]}" for name in problem.signature.arguments[problem.matrices :]]
    return ", ".join([shapes, f"{facts['field']} {facts['precision']}", *sizes])


def _run(options: Namespace) -> tuple[Problem, GivenInput, dict[str, Outcome]]:
    problem = get_problem(options.problem)
    methods = dict(pack(name, problem.name) for name in shared.method_names(options.method or ["auto"]))
    file = attach_file(problem, options.file, options.variable, options.precision, options.p, options.q)
    precision = options.precision or file.precision
    common = Case(with_factors, "file", file.n, "", precision, matrix=file.attachment, problem=problem.name)
    cases = with_precisions([replace(common, method=label, code=code) for label, code in methods.items()])
    with start_workers(Resources(1, options.timeout)) as workers:
        require_loadable(cases, workers)
        outcomes = dict(zip(methods, workers.all(cases), strict=True))
    if skipped := next((outcome for outcome in outcomes.values() if outcome.status == "skipped"), None):
        raise ValueError(skipped.detail)
    return problem, file, outcomes


def main(options: Namespace) -> int:
    if options.file is None:
        if len(options.method or []) < 2:
            raise ValueError("name the matrix file to check")
        options.file = options.method.pop()  # the list of methods took it for one of them
    if options.save and not options.save.parent.is_dir():
        raise ValueError(f"--save {options.save}: there is no folder {options.save.parent}")
    if options.save and options.save.suffix not in SAVED_AS:
        raise ValueError(f"--save {options.save}: the name must end in {' or '.join(SAVED_AS)}")
    if options.save and options.save.resolve() == Path(options.file).resolve():
        raise ValueError(f"--save {options.save} would overwrite the matrix itself")
    problem, file, outcomes = _run(options)
    arguments, fp = file.attachment.value, get_precision(options.precision or file.precision)
    first = next((outcome for outcome in outcomes.values() if outcome.payload), Outcome())
    summaries = {label: _summary(problem, outcome, float(fp.u)) for label, outcome in outcomes.items()}
    facts = {
        "file": options.file,
        "problem": problem.name,
        **_about_input(problem, file, fp),
        "precision": fp.name,
        "unit_roundoff": float(fp.u),
        "distance": first.values["distance"] if first.values else problem.allowance(arguments, fp).distance,
        "theta": _angles(first),
        "methods": summaries,
    }
    for note in facts["notes"]:
        print(f"Note: {note}", file=sys.stderr)
    if options.json:
        _print_json(facts)
    else:
        _print_text(problem, _description(problem, facts), facts)
    if options.save and first.payload:
        _save(options.save, first.payload, fp)
    return int(any(summary["stable"] is False for summary in summaries.values()))
