"""Makes a table from the named arrays of a binary file."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.errors import InputError
from eigencal.core.limits import LARGEST_FILE
from eigencal.core.text import shorten
from eigencal.io.tables.names import plain, split_heading
from eigencal.io.tables.qubits import choose_qubit
from eigencal.io.tables.roles import is_shots
from eigencal.io.tables.table import EVERY_ROW, Column, Rows, Table, two_dimensional

_MOST_COLUMNS = 12  # An array with more along both axes is a map, not a table.


@dataclass(frozen=True, eq=False)
class Variable:
    key: str
    values: NDArray[Any]
    unit: str = ""
    names: tuple[str, ...] = ()  # From attributes.


class SizeLimit:
    """Adds up the sizes that a file declares, before any memory is given to them."""

    def __init__(self, source: str) -> None:
        self._source, self._bytes = source, 0

    def add(self, shape: tuple[int, ...], item_size: int) -> None:
        self._bytes += abs(math.prod(shape)) * max(item_size, 8)  # Values become doubles.
        if self._bytes > LARGEST_FILE:
            raise InputError(
                f"{self._source}: declares arrays above the limit of 1 GiB. Average the shots "
                "or split the file."
            )


def tabulate(variables: list[Variable], source: str, qubit: str | None) -> Table:
    """Arrays that are each a whole table are one to a qubit. Others are one table's columns."""
    filled = [each for each in variables if each.values.size > 1]
    records = [each for each in filled if each.values.dtype.names]
    if all(each.values.squeeze().ndim == 2 for each in filled):
        records = filled
    if not records:
        return _table(variables, source)
    keys = [each.key.strip('"') for each in records]
    if keys == [""]:
        return _table(_fields(records[0]), source)
    chosen = choose_qubit(keys, qubit, source)
    beside = [each for each in variables if each not in records]
    return replace(_table(_fields(records[chosen]) + beside, source), qubit=keys[chosen])


def _fields(record: Variable) -> list[Variable]:
    if record.values.dtype.names is None:
        return [Variable("", record.values)]
    return [Variable(name, record.values[name]) for name in record.values.dtype.names]


def _table(variables: list[Variable], source: str) -> Table:
    vectors, maps, shots = [], [], []
    for each in variables:
        values = each.values.squeeze()
        if values.dtype.kind not in "biufc" and (plain(each.key) != "qubit" or values.ndim != 1):
            continue
        if values.size <= 1:
            shots += [each] if values.size and is_shots(each.key) else []
        elif values.ndim == 1:
            vectors.append(replace(each, values=values))
        elif values.ndim == 2 and min(values.shape) <= _MOST_COLUMNS:
            parts = values.T if values.shape[0] >= values.shape[1] else values
            for index, part in enumerate(parts):
                vectors.append(Variable(each.key and f"{each.key}[{index}]", part, each.unit))
        else:
            maps.append(f"{shorten(each.key) if each.key else 'the array'} is {values.shape}")
    if not vectors and not maps:
        raise InputError(f"{source}: holds no arrays of numbers with more than one value.")
    lengths = Counter(len(each.values) for each in vectors)
    length = max(lengths, key=lambda each: (lengths[each] > 1, each), default=0)
    if lengths[length] < 2:
        if maps:
            raise two_dimensional(source, maps[0])
        shapes = ", ".join(f"{shorten(v.key)} of {len(v.values)}" for v in vectors[:12])
        found = shapes if vectors[0].key else f"one of {length}"
        raise InputError(
            f"{source}: expected the swept values and the measured ones in arrays of one length, "
            f"got {found}."
        )
    others = [shorten(each.key) for each in vectors if len(each.values) != length]
    vectors = [each for each in vectors if len(each.values) == length]
    vectors += [replace(each, values=np.full(length, each.values.item())) for each in shots]
    rows = Rows(source, "row", np.arange(1, length + 1), np.arange(1, length + 1))
    columns = [_column(each, position, rows) for position, each in enumerate(vectors, 1)]
    table = Table(rows, columns, maps=tuple(maps))
    if others:
        table.note("left-out", f"left out {', '.join(others[:12])}, whose length is not {length}.")
    return table


def _column(variable: Variable, position: int, rows: Rows) -> Column:
    heading = "" if re.fullmatch(r"arr_\d+(\[\d+\])?", variable.key) else variable.key
    name, unit = split_heading(heading)
    values, faults, cells = variable.values, {}, None
    if values.dtype.kind not in "biufc":
        cells = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
        values = np.full(len(values), np.nan)
        faults[EVERY_ROW] = f"{rows.source}: {shorten(heading)} is not numbers."
    with np.errstate(all="ignore"):
        # A table with one complex column is complex throughout.
        is_complex = values.dtype.kind == "c" and np.nan_to_num(values.imag).any()
        values = values.astype(complex) if is_complex else values.real.astype(float)
    unit = variable.unit or unit
    is_blank = bool(np.isnan(values).all())
    return Column(
        rows, position, heading, name, unit, values, is_blank, faults, variable.names, cells
    )
