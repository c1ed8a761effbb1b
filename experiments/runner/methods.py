"""Getting a user's method into a case and out again in the worker, and watching the code it depends on."""

import hashlib
import inspect
import pickle
import sys
from functools import cache, lru_cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from experiments.runner.case import Attachment, Case, one_line
from testbed.algorithms.csd.auto.method import Refined
from testbed.algorithms.csd.base import CSDMethod
from testbed.user.code import UserCode, imported_names, is_users
from testbed.user.naming import REFINE_SUFFIX, get_method, is_user_spec


def digest(code: UserCode) -> str:
    """Of the sources, and of the versions of the installed packages that they import or that hold the method."""
    names = {name for _, source in code.sources for name in imported_names(source)}
    names = (names if code.sources else {code.module.partition(".")[0]}) - sys.stdlib_module_names
    names -= {"", "numpy", "scipy", "mpmath", "testbed"}
    providers = metadata.packages_distributions() if names else {}
    return code.digest + repr(sorted((d, metadata.version(d)) for name in names for d in providers.get(name, ())))


def _innermost(method: Any) -> Any:
    while isinstance(method, partial):
        method = method.func
    return inspect.unwrap(method)


def pickled(method: Any) -> Attachment:
    """A function travels by value, so that workers need not import the script that defined it."""
    module = inspect.getmodule(_innermost(method))
    file = Path(getattr(module, "__file__", None) or "").resolve()
    own = file.suffix == ".py" and file.is_file() and is_users(file)
    by_value = own and module is not sys.modules["__main__"]  # cloudpickle does that for the script anyway
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        data = cloudpickle.dumps(method)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"cannot send {method!r} to a worker process: {error}") from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return Attachment(data, hashlib.sha256(data).hexdigest() + (digest(UserCode.in_file(file, "")) if own else ""))


def pack(method: Any) -> tuple[str, Attachment | None]:
    """The label and the attachment for a method. An unknown name is refused here."""
    if is_user_spec(method):
        code = UserCode.find(method.removesuffix(REFINE_SUFFIX))
        return one_line(method), Attachment(code, digest(code))
    get_method(method)
    if isinstance(method, str):
        return method, None
    label = repr(method) if isinstance(method, CSDMethod) else getattr(_innermost(method), "__name__", "method")
    if isinstance(method, partial) and method.keywords:
        label += f"({', '.join(f'{name}={value!r}' for name, value in method.keywords.items())})"
    return one_line(label), pickled(method)


@cache
def unpickled(data: bytes) -> Any:
    return pickle.loads(data)


def unpack(case: Case) -> CSDMethod:
    if case.code is None:
        return get_method(case.method)
    if isinstance(case.code.value, bytes):
        return get_method(unpickled(case.code.value))
    method = get_method(case.code.value.load())
    return Refined(method) if case.method.endswith(REFINE_SUFFIX) else method


def file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest() if Path(path).is_file() else ""


@cache
def _digest_if_users(file: str) -> str:
    return file_digest(file) if is_users(Path(file).resolve()) else ""


@lru_cache(maxsize=1)
def _imported_files(count: int) -> dict[str, str]:
    modules = [module for name, module in list(sys.modules.items()) if not name.startswith(("_testbed_method_", "__"))]
    files = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    return {file: found for file in files if isinstance(file, str) and (found := _digest_if_users(file))}


def imported_files() -> dict[str, str]:
    """The digest of each file of the user's that this process has imported from outside a method's snapshot."""
    return _imported_files(len(sys.modules))
