"""Search for a matrix on which a method is not backward stable."""

import json
import math
import re
import shlex
import sys
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments.cli import options as shared
from experiments.pipeline.running import locked, require_loadable
from experiments.problems.csd import accurate
from experiments.render.document import number
from experiments.render.files import staged
from experiments.runner.case import Case
from experiments.runner.methods import pack
from experiments.runner.precisions import with_precisions
from experiments.runner.results import FORMAT_VERSION
from experiments.runner.workers import Resources, start_workers
from experiments.stress.search import Search, Trial
from testbed import get_precision
from testbed.measure.accurate import Errors
from testbed.measure.stability import CANNOT_SEPARATE, threshold

CRITERION = "residual and orthogonality at most 100 (n + 4) u + 10 d(A)"


def configure(parser: shared.Parser) -> None:
    parser.add_argument("method", help="a name from `list`, file.py:function or module:function")
    shared.add_out(parser)
    parser.add_argument("--seed", type=shared.natural, default=0, metavar="S")
    parser.add_argument(
        "--precision", type=shared.precision, default="float64", metavar="P", help="of up to 53 bits (default: float64)"
    )
    for field in ("real", "complex"):
        parser.add_argument(
            f"--{field}", dest="fields", action="append_const", const=field, help=f"try only {field} matrices"
        )
    parser.add_argument(
        "--budget", type=shared.positive, default=4000, metavar="N", help="matrices to try (default: 4000)"
    )
    parser.add_argument(
        "--seconds",
        type=shared.positive,
        default=120,
        metavar="T",
        help="stop searching after this long (default: 120)",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=10,
        metavar="SECONDS",
        help="one matrix that takes longer is a finding (default: 10)",
    )
    parser.add_argument("--jobs", type=shared.positive, metavar="J", help="worker processes (default: one a core)")


def _failure(trial: Trial, u: float) -> tuple[str, str]:
    """The criterion that is nearest to failing, or has failed, and a sentence on it."""
    outcome = trial.outcome
    if outcome.status != "ok":
        return outcome.status, f"{outcome.status}: {outcome.detail}"
    errors = {name: outcome.values[name] / (u if name == "residual" else 1) for name in Errors._fields}
    name = max(errors, key=lambda key: math.inf if math.isnan(errors[key]) else errors[key])
    return (name, f"{name} is {number(errors[name])} u against a threshold of {number(outcome.values['threshold'])} u")


def _describe(trial: Trial) -> str:
    rows, columns = trial.sample.a.shape
    field = "complex" if trial.candidate.complex else "real"
    return f"{rows} x {columns} {field} matrix of rank {trial.sample.rank}, p = {trial.sample.p}"


def _save(found: Trial, search: Search, options: Namespace, u: float) -> list[str]:
    """Write the counterexample, run the method once more on the saved file, and return the lines to print."""
    slug = re.sub(r"[^A-Za-z0-9.+-]+", "-", Path(options.method).name).strip(".-")[:100]
    folder: Path = options.out / f"stress-{slug}-seed{options.seed}"
    path = folder / "counterexample.npy"
    replay = ["python", "-m", "testbed", "check", str(path), "--p", str(found.sample.p), "--method", options.method]
    if options.precision not in ("float32", "float64"):
        replay += ["--precision", options.precision]
    replay += ["--timeout", f"{options.timeout:g}"] * (found.outcome.status == "timeout")
    with locked(folder), staged(folder) as staging:
        np.save(staging / path.name, np.asarray(found.sample.a))
        (outcome,) = search.workers.all([search.case(replace(found.sample, a=np.load(staging / path.name)))])
        confirmed = found._replace(outcome=outcome).excess > 1
        criterion, sentence = _failure(found, u)
        angles = np.asarray(found.sample.theta, float).tolist()
        record = {
            "format_version": FORMAT_VERSION,
            "method": options.method,
            "precision": options.precision,
            "seed": options.seed,
            "n": found.candidate.n,
            "p": found.sample.p,
            "theta": angles,
            "criterion": criterion,
            "failure": sentence,
            "confirmed": confirmed,
            "replay": shlex.join(replay),
        }
        (staging / "counterexample.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return [
        f"  On a {_describe(found)}: {sentence}.",
        f"  Angles: {angles}",
        "  Confirmed on the saved file" + ", with accurate measures" * (outcome.status == "ok") + "."
        if confirmed
        else "  It did not recur on the saved file: the method is not deterministic.",
        f"  Saved: {path} and counterexample.json",
        f"  Replay: {shlex.join(replay)}",
    ]


def main(options: Namespace) -> int:
    label, code = pack(options.method)
    (template,) = with_precisions([Case(accurate, "stress", 0, label, options.precision, code=code)])
    u = float(get_precision(options.precision).u)
    if u < 2.0**-53:
        raise ValueError(f"stress searches in precisions of up to 53 bits, not in {options.precision}")
    start = time.monotonic()
    with start_workers(Resources(options.jobs, options.timeout)) as workers:
        require_loadable([template], workers)
        print(f"Searching for input on which {label} misses: {CRITERION}.", file=sys.stderr)
        search = Search(template, workers, start + options.seconds)
        worst = search.probe(options.fields or ["real", "complex"]) or search.climb(options.seed, options.budget)
        if worst.excess > 1:
            verdict = "is NOT backward stable" if worst.outcome.status == "ok" else "FAILED to give a result"
            lines = [f"{label} {verdict}.", *_save(search.shrink(worst), search, options, u)]
        else:
            lines = [
                f"No instability found in {label}. This is no proof of stability.",
                f"  Worst seen: {_failure(worst, u)[1]}, on a {_describe(worst)}.",
            ]
            if threshold(2, 0, u) >= u**0.5:
                lines[0] = f"{label} is not judged in {options.precision}: {CANNOT_SEPARATE}."
    print(*lines, sep="\n")
    kinds = f": {', '.join(search.kinds)}" * bool(search.kinds)
    print(
        f"  Tried {search.tried} {options.precision} matrices with n up to {search.largest} in "
        f"{time.monotonic() - start:.0f} s{kinds}."
    )
    for kind, reason in search.left_out.items():
        print(f"  Not searched: {kind} input, since the method declines an easy example ({reason}).")
    return int(worst.excess > 1)
