"""Search for input on which a method is not backward stable."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator

from experiments.cli import options as shared
from experiments.pipeline.running import require_loadable
from experiments.runner.case import Case
from experiments.runner.judging import accurate
from experiments.runner.methods import pack, watched_files
from experiments.runner.precisions import with_precisions
from experiments.runner.workers import Resources, start_workers
from experiments.stress import counterexample, verdict
from experiments.stress.numbers import distinct, numbers_in
from experiments.stress.search import BUDGET, MAX_N, SECONDS, TIMEOUT, Plan, Search, search
from experiments.stress.trials import Trial
from experiments.studies import settings
from generators.problems import get_problem
from testbed.common.names import unknown

#: More angles than this are only in the saved record.
MOST_ANGLES = 12


def configure(parser: shared.Parser) -> None:
    parser.add_argument("method", help=shared.METHODS)
    shared.add_problem(parser)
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
        "--max-n",
        type=shared.checked_by(settings.whole(4, settings.MAX_N)),
        metavar="N",
        help=f"the most columns (default: {MAX_N}, and more to follow an error that grows fast)",
    )
    for flag, kind, default, metavar, text in (
        ("--budget", shared.positive, BUDGET, "N", "matrices to try"),
        ("--seconds", shared.positive, SECONDS, "T", "stop searching after this long"),
        ("--timeout", float, TIMEOUT, "SECONDS", "one matrix that takes longer is a finding"),
    ):
        parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=f"{text} (default: {default})")
    parser.add_argument(
        "--without", nargs="+", action="extend", metavar="KIND", help="kinds of input to leave out: short, noisy, ..."
    )
    shared.add_watch(parser, "further source of the method, such as C or Fortran, whose numbers the search aims at")
    parser.add_argument("--jobs", type=shared.positive, metavar="J", help="worker processes (default: one a core)")


def _kinds(start: str, problem: str) -> list[str]:
    """Those whose names start so."""
    kinds = get_problem(problem).kinds
    if not (found := [kind for kind in kinds if start and kind.startswith(start)]):
        raise unknown("kind of input", start, kinds)
    return found


def _plan(options: Namespace) -> Plan:
    texts = [path.read_bytes() for path in watched_files(options.watch or [])]
    numbers = distinct(x for text in texts if b"\0" not in text for x in numbers_in(text.decode(errors="replace")))
    return Plan(
        options.seed,
        options.budget,
        options.seconds,
        options.timeout,
        options.max_n,
        tuple(options.fields or Plan.fields),
        tuple(kind for word in options.without or [] for kind in _kinds(word, options.problem)),
        tuple(numbers),
    )


def _finding(found: Search, options: Namespace) -> Iterator[str]:
    trial = found.finding
    assert trial
    path, record = counterexample.save(found, options.method, options.out)
    yield f"On a {verdict.description(trial, found.trials)}: {record['failure']}."
    if trial.outcome.notes:
        yield f"Note: {trial.outcome.notes}."
    if len(trial.theta) <= MOST_ANGLES:
        yield f"{'Arcsines of the singular values' if options.problem == 'polar' else 'Angles'}: {trial.theta}"
    if not record["confirmed"]:
        yield "It did not recur on the saved file: the method is not deterministic."
    else:
        yield f"Confirmed on the saved file{', with accurate measures' if trial.outcome.status == 'ok' else ''}."
    yield f"Saved: {path} and counterexample.json"
    yield f"Replay: {record['replay']}"


def _worst(heading: str, trial: Trial, found: Search) -> Iterator[str]:
    yield f"{heading}: {verdict.failure(trial, found.trials)[1]}, on a {verdict.description(trial, found.trials)}."
    if trial.outcome.notes:
        yield f"Note: {trial.outcome.notes}."


def _details(found: Search, options: Namespace) -> Iterator[str]:
    trials = found.trials
    if found.finding:
        yield from _finding(found, options)
    elif trials.worst:
        yield from _worst("Worst seen", trials.worst, found)
        if trials.worst.recipe.noise and trials.worst_without_noise:
            yield from _worst("Without noise", trials.worst_without_noise, found)
    if growth := verdict.growth_line(found):
        yield growth
    tried = f"Tried {trials.count} {options.precision} inputs with n up to {trials.largest}"
    yield f"{tried} in {time.monotonic() - found.start:.0f} s. Kinds taken: {verdict.searched(found) or 'none'}."
    for spot in verdict.declined(found) + ([] if found.is_decided else verdict.blind_spots(found)):
        yield f"Not searched: {spot}."


def main(options: Namespace) -> int:
    label, code = pack(options.method, options.problem)
    (template,) = with_precisions(
        [Case(accurate, "stress", 0, label, options.precision, code=code, problem=options.problem)]
    )
    plan = _plan(options)
    with start_workers(Resources(options.jobs, options.timeout)) as workers:
        require_loadable([template], workers)
        criterion = get_problem(options.problem).criterion
        print(f"Searching for input on which {label} misses: {criterion}.", file=sys.stderr)
        found = search(template, plan, workers)
        print(verdict.headline(found, label), *_details(found, options), sep="\n  ")
    return int(found.finding is not None)
