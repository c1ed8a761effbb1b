"""Getting a user's method into a case, and out again in the worker."""

import hashlib
import inspect
import pickle
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from experiments.runner.case import Attachment, Case, one_line
from testbed.algorithms.csd.auto.method import Refined
from testbed.algorithms.csd.base import CSDMethod
from testbed.algorithms.csd.table import REFINE_SUFFIX, get_method, is_user_spec
from testbed.user_code import UserCode, imported_names


def _digest(code: UserCode) -> str:
    """Of the sources, and of the versions of the libraries they import."""
    names = {name for _, source in code.sources for name in imported_names(source)}
    names -= {*sys.stdlib_module_names, "numpy", "scipy", "mpmath", "testbed"}
    providers = metadata.packages_distributions() if names else {}
    return code.digest + repr(sorted((d, metadata.version(d)) for name in names for d in providers.get(name, ())))


def _pickled(method: Any) -> Attachment:
    """A function travels by value, so that workers need not import the script that defined it."""
    module = inspect.getmodule(method)
    file = getattr(module, "__file__", None)
    own = module and file and not module.__name__.startswith("testbed.") and "site-packages" not in file
    by_value = own and module.__name__ != "__main__"  # type: ignore[union-attr]
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        data = cloudpickle.dumps(method)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"cannot send {method!r} to a worker process: {error}") from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    sources = (
        _digest(UserCode.find(f"{file}:f")) if own and Path(str(file)).is_file() and str(file).endswith(".py") else ""
    )
    return Attachment(data, hashlib.sha256(data).hexdigest() + sources)


def pack(method: Any) -> tuple[str, Attachment | None]:
    """The label and the attachment for a method. An unknown name is refused here."""
    if isinstance(method, CSDMethod):
        return one_line(repr(method)), _pickled(method)
    if callable(method):
        return one_line(getattr(method, "__name__", type(method).__name__)), _pickled(method)
    if is_user_spec(method):
        code = UserCode.find(method.removesuffix(REFINE_SUFFIX))
        return one_line(method), Attachment(code, _digest(code))
    get_method(method)
    return method, None


@cache
def _unpickled(data: bytes) -> Any:
    return pickle.loads(data)


def unpack(case: Case) -> CSDMethod:
    if case.code is None:
        return get_method(case.method)
    if isinstance(case.code.value, bytes):
        return get_method(_unpickled(case.code.value))
    method = get_method(case.code.value.load())
    return Refined(method) if case.method.endswith(REFINE_SUFFIX) else method
