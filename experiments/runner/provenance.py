"""What a result depends on, and how it was made, without anything that identifies a user or a machine."""

import hashlib
import os
import platform
import re
from functools import cache
from pathlib import Path
from typing import Any

import mpmath
import numpy
import scipy
from threadpoolctl import threadpool_info

import generators
import testbed
from testbed.common.version import own_version

#: Code that only shows results, so that a change to it spoils none.
PRESENTATION = "experiments/cli/", "experiments/render/", "experiments/verdicts/"
#: threadpoolctl neither sees nor limits Apple's Accelerate, which reads this variable when it is loaded.
ACCELERATE_THREADS = "VECLIB_MAXIMUM_THREADS"


def numerical_libraries() -> dict[str, str]:
    return {module.__name__: module.__version__ for module in (numpy, scipy, mpmath)}


@cache
def fingerprint() -> str:
    """A digest of the library versions and of all code that generates, decomposes or measures."""
    digest = hashlib.sha256(repr(numerical_libraries()).encode())
    home = Path(testbed.__file__).parent.parent
    packages = (Path(testbed.__file__).parent, Path(generators.__file__).parent, Path(__file__).parent.parent)
    files = (path for package in packages for kind in ("py", "csv", "m") for path in package.rglob(f"*.{kind}"))
    for name in sorted(path.relative_to(home).as_posix() for path in files):
        if not name.startswith(PRESENTATION):
            digest.update(name.encode() + (home / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return match[1] if match else platform.processor() or platform.machine()


def _uses_accelerate() -> bool:
    libraries = [module.show_config(mode="dicts").get("Build Dependencies", {}) for module in (numpy, scipy)]
    return any(library.get("blas", {}).get("name", "").lower() == "accelerate" for library in libraries)


def _blas_threads() -> dict[str, int]:
    """Each BLAS, with the threads that it takes by default."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    found = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'default')} kernels)": pool["num_threads"]
        for pool in pools
    }
    if _uses_accelerate():
        setting = os.environ.get(ACCELERATE_THREADS, "")
        found["Accelerate"] = int(setting) if setting.isdigit() else os.cpu_count() or 1
    return found


def environment(threads: int | None) -> dict[str, Any]:
    blas = _blas_threads()
    return {
        "versions": {"python": platform.python_version(), "csd-testbed": own_version(), **numerical_libraries()},
        "code": fingerprint()[:16],
        "blas": sorted(blas),
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": threads or max(blas.values(), default=1),
    }
