"""Finding and loading a function named as `file.py:function`, `module:function` or `file.m`.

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
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from testbed.common.names import unknown
from testbed.user.octave.files import mentioned_files
from testbed.user.octave.process import OctaveError, OctaveFunction

_OURS = [Path(__file__).resolve().parents[2] / name for name in ("testbed", "generators", "experiments")]


def is_users(path: Path) -> bool:
    """Whether a file or folder is neither ours, nor an installed package's, nor the standard library's."""
    foreign = (*_OURS, Path(sysconfig.get_path("stdlib")).resolve())
    return not ({"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, foreign)))


def _local_files(root: Path, name: str) -> list[Path]:
    """The source files of the top-level module or package `name`, if it lies in root and is the user's."""
    if not name or not is_users(root / name):
        return []
    return [root / f"{name}.py"] if (root / f"{name}.py").is_file() else sorted((root / name).rglob("*.py"))


def imported_names(source: bytes) -> set[str]:
    """The top-level names that the source imports; "" stands for a relative import."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # reported when the module is loaded
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += ["" if node.level else str(node.module) for node in nodes if isinstance(node, ast.ImportFrom)]
    return {name.partition(".")[0] for name in names}


def _snapshot(root: Path, pending: list[Path]) -> tuple[tuple[str, bytes], ...]:
    sources: dict[str, bytes] = {}
    while pending:
        path = pending.pop()
        if (relative := path.relative_to(root).as_posix()) not in sources:
            sources[relative] = path.read_bytes()
            pending += mentioned_files(root, sources[relative])  # Python code may run Octave by itself
            if path.suffix == ".py":
                pending += [file for name in imported_names(sources[relative]) for file in _local_files(root, name)]
    return tuple(sorted(sources.items()))


def _existing(name: str, what: str) -> Path:
    path = Path(os.path.expanduser(name)).resolve()  # noqa: PTH111  (pathlib's raises on an unknown user)
    if not path.is_file():
        raise ValueError(f"{what}: there is no file {name}")
    return path


@dataclass(frozen=True)
class UserCode:
    root: Path
    #: A file name that ends in .py or .m, or a dotted module name.
    module: str
    function: str
    #: Empty for a module that is installed.
    sources: tuple[tuple[str, bytes], ...]

    @classmethod
    def find(cls, spec: str, kind: str = "method") -> "UserCode":
        if spec.endswith(".m") and kind == "method":
            return cls._in_octave_file(spec)
        module, _, function = spec.rpartition(":")
        if module.endswith(".m") and Path(module).is_file():
            raise ValueError(f"{kind} {spec!r}: only a method can be in Octave, and it is named as {module} alone")
        if not module or not function.isidentifier():
            raise ValueError(f"{kind} {spec!r}: name a function, as file.py:function or module:function")
        if module.endswith(".py"):
            return cls.in_file(_existing(module, f"{kind} {spec!r}"), function)
        for root in (Path(folder).resolve() for folder in (".", *sys.path)):
            if files := _local_files(root, module.partition(".")[0]):
                return cls(root, module, function, _snapshot(root, files))
        return cls(Path.cwd(), module, function, ())

    @classmethod
    def _in_octave_file(cls, spec: str) -> "UserCode":
        path = _existing(spec, f"method {spec!r}")
        if not (path.stem.isidentifier() and path.stem.isascii()):
            raise ValueError(f"method {spec!r}: Octave calls a function by its file's name, which must be a plain word")
        return cls(path.parent, path.name, path.stem, _snapshot(path.parent, [path]))

    @classmethod
    def in_file(cls, path: Path, function: str) -> "UserCode":
        """A file that imports from its own package is loaded as part of that package."""
        root = path.parent
        while (root / "__init__.py").is_file():
            root = root.parent
        parts = path.relative_to(root).with_suffix("").parts
        if len(parts) > 1 and {"", parts[0]} & imported_names(path.read_bytes()):
            return cls(root, ".".join(parts), function, _snapshot(root, _local_files(root, parts[0])))
        return cls(path.parent, path.name, function, _snapshot(path.parent, [path]))

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.module, self.function, self.sources)).encode()).hexdigest()

    def load(self) -> Any:
        """The function, or whatever else the name stands for."""
        return _load_octave(self) if self.module.endswith(".m") and self.sources else _load(self)


def _folder(code: UserCode) -> Path:
    """The original folder while it still matches the snapshot, and otherwise a copy of the snapshot."""
    if all((code.root / name).is_file() and (code.root / name).read_bytes() == data for name, data in code.sources):
        return code.root
    folder = Path(tempfile.mkdtemp(prefix="testbed-method-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, data in code.sources:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


class _Modules:
    """The local modules of one method. They are in `sys.modules` only while that method loads or runs.

    So two methods can each have a `helper`, and a user's `experiments` does not meet ours.
    """

    def __init__(self, code: UserCode) -> None:
        self.folder = _folder(code)
        files = [name for name, _ in code.sources if name != code.module and name.endswith(".py")]
        self._names = {name.partition("/")[0].removesuffix(".py") for name in files}
        self._own: dict[str, ModuleType] = {}

    def _swap(self, incoming: dict[str, ModuleType]) -> dict[str, ModuleType]:
        keys = [key for key in sys.modules if key.partition(".")[0] in self._names] if self._names else []
        outgoing = {key: sys.modules.pop(key) for key in keys}
        sys.modules.update(incoming)
        return outgoing

    @contextmanager
    def active(self) -> Iterator[None]:
        others, bytecode = self._swap(self._own), (sys.pycache_prefix, sys.dont_write_bytecode)
        sys.path.insert(0, str(self.folder))
        if self._names:  # Bytecode is matched to its source by size and whole seconds, so it can outlive an edit.
            sys.pycache_prefix, sys.dont_write_bytecode = os.devnull, True
        try:
            yield
        finally:
            sys.pycache_prefix, sys.dont_write_bytecode = bytecode
            sys.path.remove(str(self.folder))
            self._own = self._swap(others)


@lru_cache(maxsize=64)
def _load_octave(code: UserCode) -> OctaveFunction:
    folder = _folder(code)
    function = OctaveFunction(folder, code.function, hashlib.sha256(f"{folder}{code.digest}".encode()).hexdigest())
    try:
        function.counts()
    except OctaveError as error:
        raise ValueError(f"cannot load {code.module} as a function: {error}") from None
    return function


@lru_cache(maxsize=64)
def _load(code: UserCode) -> Any:
    modules = _Modules(code)
    importlib.invalidate_caches()
    try:
        with modules.active():
            if code.module.endswith(".py"):
                module = ModuleType(f"_testbed_method_{code.digest[:12]}")
                module.__file__ = str(modules.folder / code.module)
                sys.modules[module.__name__] = module
                exec(compile(dict(code.sources)[code.module], module.__file__, "exec"), vars(module))
            else:
                module = importlib.import_module(code.module)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {code.module}: {type(error).__name__}: {error}") from error
    if not hasattr(module, code.function):
        functions = [name for name, value in vars(module).items() if callable(value) and not name.startswith("__")]
        raise unknown(f"function in {code.module}", code.function, functions)
    function = getattr(module, code.function)
    if isinstance(function, type) or not callable(function):
        return function

    @wraps(function, updated=())
    def call(*arguments: Any, **keywords: Any) -> Any:
        with modules.active():
            return function(*arguments, **keywords)

    call.in_own_modules = function  # type: ignore[attr-defined]
    return call
