"""The table of experiments."""

from experiments.experiment import Experiment
from experiments.papers import byers_xu, gawlik, sutton, van_loan
from experiments.results import Results
from experiments.studies import benchmark, precision, stability_map, sweep
from testbed.common.names import look_up

SECTIONS = {
    **{paper.PAPER: paper.EXPERIMENTS for paper in (gawlik, sutton, byers_xu, van_loan)},
    "Studies": [precision.EXPERIMENT, stability_map.EXPERIMENT],
    "Speed": [benchmark.EXPERIMENT],
}
EXPERIMENTS = {experiment.name: experiment for section in SECTIONS.values() for experiment in section}
#: What `reproduce` runs. The benchmark has its own command, since it needs the machine to itself.
REPRODUCIBLE = {name: experiment for name, experiment in EXPERIMENTS.items() if experiment is not benchmark.EXPERIMENT}


def own_sweep(name: str) -> Experiment:
    if name.lower() in EXPERIMENTS:
        raise ValueError(f"the name {name!r} belongs to a built-in experiment, whose results it would replace")
    return sweep.sweep(name)


def experiment_of(results: Results) -> Experiment:
    kind = results.run["experiment"]
    return sweep.sweep(results.run["name"]) if kind == sweep.KIND else look_up("experiment", kind, EXPERIMENTS)
