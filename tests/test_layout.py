"""Imports run one way."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

#: From the bottom up. A module may import from its own layer and from earlier ones.
LAYERS = [
    "testbed.common",
    "testbed.user_code",
    "testbed.lapack",
    "testbed.precision",
    "testbed.algorithms",
    "testbed.measure",
    "testbed.api",
    "testbed",
    "generators",
    "experiments.runner.case",
    "experiments.runner.methods",
    "experiments.protocols",
    "experiments.runner",
    "experiments.results",
    "experiments.render",
    "experiments.papers.published",
    "experiments.experiment",
    "experiments.pipeline",
    "experiments.papers",
    "experiments.studies",
    "experiments.stress",
    "experiments.catalog",
    "experiments",
    "experiments.cli",
    "testbed.__main__",
]


def layer(module):
    return LAYERS.index(max((name for name in LAYERS if f"{module}.".startswith(f"{name}.")), key=len))


@pytest.mark.parametrize("package", ["testbed", "generators", "experiments"])
def test_no_module_imports_from_a_later_layer(package):
    imports = []
    for path in (ROOT / package).rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imports += [(module, prefix + alias.name) for alias in node.names]
    ours = [(module, name) for module, name in imports if name.partition(".")[0] in LAYERS]
    assert ours
    assert [(module, name) for module, name in ours if layer(name) > layer(module)] == []


@pytest.mark.parametrize("module", ["testbed", "generators", "experiments.runner.process"])
def test_the_library_and_the_workers_load_nothing_heavy(module):
    code = f"import sys, {module}; print(*sorted({{'pandas', 'matplotlib', 'hypothesis'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True).stdout.strip() == b""
