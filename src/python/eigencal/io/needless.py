"""Finds the options that a file has no use for, by reading it again without each of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Record


def noting_needless(
    record: Record, stated: Iterable[str], read_without: Callable[[str], Record]
) -> Record:
    """`stated` has the names of the options with which `record` was read."""
    needless = [name for name in stated if _gives(record, read_without, name)]
    if not needless:
        return record
    listed = " and ".join(f"{name} (--{name.replace('_', '-')})" for name in needless)
    verb = "has" if len(needless) == 1 else "each have"
    text = f"{record.source}: {listed} {verb} no effect, since the file is read the same without."
    return record.noting(Notice("needless-option", text))


def _gives(record: Record, read_without: Callable[[str], Record], name: str) -> bool:
    try:
        other = read_without(name)
    except InputError:
        return False
    return all(_equal(*(getattr(r, each.name) for r in (record, other))) for each in fields(record))


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping):
        return first.keys() == second.keys() and all(_equal(first[k], second[k]) for k in first)
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return type(first) is type(second) and bool(first == second)
