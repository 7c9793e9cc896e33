"""A user's own code, as against that of installed packages, and whether it has been edited."""

import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from eigencal.io.store.ledger import digest


def is_own(module: ModuleType) -> bool:
    """Whether it is no part of an installed package."""
    package = module.__name__.partition(".")[0]
    is_installed = "-packages" in (getattr(module, "__file__", None) or "-packages")
    return not is_installed and package != "eigencal" and package not in sys.stdlib_module_names


def described(analysis: Any) -> str:
    """A digest of its code, and of the user's functions and values that this refers to.

    It is the same in every process, which a pickle is not, and comments and paths do not enter.
    """
    lines: list[str] = []
    seen: dict[Any, tuple[int, Any]] = {}  # It holds each value, so that no id is used again.
    waiting = [analysis]
    while waiting:
        value = waiting.pop()
        if value is None or isinstance(value, Number | str | bytes | range | PurePath):
            lines.append(repr(value))
        elif id(value) in seen and not isinstance(value, tuple | frozenset):
            lines.append(f"as {seen[id(value)][0]}")
        else:
            seen[id(value)] = (len(lines), value)
            waiting += (parts := _parts(value))
            lines.append(f"{type(value).__name__} of {len(parts)}")
    return digest(ascii(lines).encode())


def _parts(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else digest(value.tobytes())
        return [value.shape, value.dtype.str, content]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(described, value))
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType) and _is_users(value):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _referred_to(value)]
    if isinstance(value, type) and _is_users(value):
        kept = ("__call__", "__getitem__", "__init__")
        return [
            value.__bases__,
            *(k for k in vars(value).items() if k[0][:2] != "__" or k[0] in kept),
        ]
    if isinstance(value, ModuleType | type):
        return [value.__name__]
    if _is_users(type(value)) or isinstance(value, SimpleNamespace):
        return [type(value), getattr(value, "__dict__", None)]
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    # Of a package's object, only a function that it wraps, as Numba's and a cache's do.
    wrapped = ("__name__", "__wrapped__", "pyfunc", "fget")
    return [getattr(value, name, None) for name in wrapped]


def _is_users(thing: Any) -> bool:
    """What a notebook or a script defines has no module, or one with no file."""
    module = inspect.getmodule(thing)
    return module is None or module.__name__ == "__main__" or is_own(module)


def _referred_to(function: FunctionType) -> list[Any]:
    """Its closure, its globals, and whatever it may look up in the user's modules among those."""
    codes, names = [function.__code__], dict[str, None]()
    for code in codes:
        names |= dict.fromkeys(code.co_names)
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is empty.
            found.append(cell.cell_contents)
    modules: list[ModuleType] = []
    for each in found:
        if isinstance(each, ModuleType) and is_own(each) and each not in modules:
            modules.append(each)
            found += [vars(each)[name] for name in names if name in vars(each)]
    return found
