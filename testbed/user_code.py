"""Finding and loading a function named as `file.py:function` or `module:function`.

The function's file and the local modules it imports are kept as bytes. That snapshot identifies the code
for reuse of stored results, and lets it run on a machine that does not have the files.
"""

import ast
import atexit
import hashlib
import importlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from testbed.names import unknown

_INSTALLED_IN = Path(__file__).resolve().parent.parent


def _local_files(root: Path, name: str) -> list[Path]:
    """The source files of the top-level module or package `name`, if it lies in root and is not ours."""
    if root == _INSTALLED_IN and name in ("testbed", "generators", "experiments"):
        return []
    if (root / f"{name}.py").is_file():
        return [root / f"{name}.py"]
    return sorted((root / name).rglob("*.py")) if name and (root / name).is_dir() else []


def imported_names(source: bytes) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # reported when the module is loaded
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


def _snapshot(root: Path, pending: list[Path]) -> tuple[tuple[str, bytes], ...]:
    sources: dict[str, bytes] = {}
    while pending:
        path = pending.pop()
        if (relative := path.relative_to(root).as_posix()) not in sources:
            sources[relative] = path.read_bytes()
            pending += [file for name in imported_names(sources[relative]) for file in _local_files(root, name)]
    return tuple(sorted(sources.items()))


@dataclass(frozen=True)
class UserCode:
    root: Path
    #: A file name that ends in .py, or a dotted module name.
    module: str
    function: str
    sources: tuple[tuple[str, bytes], ...]

    @classmethod
    def find(cls, spec: str) -> "UserCode":
        module, _, function = spec.rpartition(":")
        if not module or not function.isidentifier():
            raise ValueError(f"method {spec!r}: name a function, as file.py:function or module:function")
        if module.endswith(".py"):
            path = Path(module).expanduser().resolve()
            if not path.is_file():
                raise ValueError(f"method {spec!r}: there is no file {module}")
            return cls(path.parent, path.name, function, _snapshot(path.parent, [path]))
        top = module.partition(".")[0]
        for root in (Path(folder).resolve() for folder in (".", *sys.path)):
            if files := _local_files(root, top):
                # Of an installed package only its own files are taken, not the packages beside it.
                installed = root.name in ("site-packages", "dist-packages") or (root / "os.py").exists()
                own = tuple((file.relative_to(root).as_posix(), file.read_bytes()) for file in files)
                return cls(root, module, function, own if installed else _snapshot(root, files))
        return cls(Path.cwd(), module, function, ())

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.module, self.function, self.sources)).encode()).hexdigest()

    def load(self) -> Callable[..., Any]:
        return _load(self)

    def _folder(self) -> Path:
        """The original folder while it still matches the snapshot, and otherwise a copy of the snapshot."""
        if all((self.root / n).is_file() and (self.root / n).read_bytes() == data for n, data in self.sources):
            return self.root
        folder = Path(tempfile.mkdtemp(prefix="testbed-method-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for name, data in self.sources:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return folder


@contextmanager
def _own_modules(folder: Path, names: set[str]) -> Iterator[None]:
    """Let the user's modules be imported afresh, even where one is called `experiments` as ours is."""

    def take() -> dict[str, ModuleType]:
        return {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] in names}

    hidden = take()
    sys.path.insert(0, str(folder))
    # Bytecode is matched to its source by size and whole seconds, so it can outlive a quick edit. Use none.
    bytecode = sys.pycache_prefix, sys.dont_write_bytecode
    if names:
        sys.pycache_prefix, sys.dont_write_bytecode = os.devnull, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.pycache_prefix, sys.dont_write_bytecode = bytecode
        sys.path.remove(str(folder))
        sys.path.append(str(folder))  # for imports that the function makes when it is called
        sys.modules.update(hidden)


@lru_cache(maxsize=64)
def _load(code: UserCode) -> Callable[..., Any]:
    folder = code._folder()
    names = {name.partition("/")[0].removesuffix(".py") for name, _ in code.sources if name != code.module}
    try:
        with _own_modules(folder, names):
            if code.module.endswith(".py"):
                module = ModuleType(f"_testbed_method_{code.digest[:12]}")
                module.__file__ = str(folder / code.module)
                sys.modules[module.__name__] = module
                exec(compile(dict(code.sources)[code.module], module.__file__, "exec"), vars(module))
            else:
                module = importlib.import_module(code.module)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {code.module}: {type(error).__name__}: {error}") from error
    functions = [name for name, value in vars(module).items() if callable(value) and not name.startswith("__")]
    if code.function not in functions:
        raise unknown(f"function in {code.module}", code.function, functions)
    return getattr(module, code.function)
