"""What a result depends on, and how it was made, without anything that identifies a user or a machine."""

import hashlib
import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import mpmath
import numpy
import scipy
from threadpoolctl import threadpool_info

import generators
import testbed

#: Code that only shows results, so that a change to it spoils none.
PRESENTATION = "experiments/cli/", "experiments/render/", "experiments/verdicts/"


def numerical_libraries() -> dict[str, str]:
    return {module.__name__: module.__version__ for module in (numpy, scipy, mpmath)}


@cache
def fingerprint() -> str:
    """A digest of the library versions and of all code that generates, decomposes or measures."""
    digest = hashlib.sha256(repr(numerical_libraries()).encode())
    home = Path(testbed.__file__).parent.parent
    packages = (Path(testbed.__file__).parent, Path(generators.__file__).parent, Path(__file__).parent.parent)
    files = (path for package in packages for kind in ("py", "csv") for path in package.rglob(f"*.{kind}"))
    for name in sorted(path.relative_to(home).as_posix() for path in files):
        if not name.startswith(PRESENTATION):
            digest.update(name.encode() + (home / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return match[1] if match else platform.processor() or platform.machine()


def environment(threads: int | None) -> dict[str, Any]:
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    try:
        own = metadata.version("csd-testbed")
    except metadata.PackageNotFoundError:
        own = "not installed"
    return {
        "versions": {"python": platform.python_version(), "csd-testbed": own, **numerical_libraries()},
        "code": fingerprint()[:16],
        "blas": sorted(
            {f"{p['internal_api']} {p['version']} ({p.get('architecture', 'default')} kernels)" for p in pools}
        ),
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": threads or max((pool["num_threads"] for pool in pools), default=1),
    }
