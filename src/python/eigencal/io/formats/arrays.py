"""Makes a table from the named arrays of a binary file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.containers.tree import Variable
from eigencal.io.formats.conventions import labels, numbers, text
from eigencal.io.formats.frequencies import is_frequency_setting
from eigencal.io.formats.grids import flattened
from eigencal.io.tables.names import split_heading
from eigencal.io.tables.roles import is_neighbour, is_pulses, is_qubit, is_shots
from eigencal.io.tables.table import EVERY_ROW, Column, Rows, Table, two_dimensional

_MOST_COLUMNS = 12  # An array with more along both axes is a map, not a table.


def tabulate(variables: dict[str, Variable], source: str, columns: Sequence[object]) -> Table:
    vectors, constants, maps = {}, dict[str, Variable](), []
    variables = flattened(variables, columns)
    # Strings come last, so that they do not move the positions of the numbers.
    for key, each in sorted(variables.items(), key=lambda item: item[1].values.dtype == object):
        names_qubits = any(map(is_qubit, (key, *_aliases(each))))
        if each.values.dtype.kind not in "biufc":
            if not (names_qubits or is_neighbour(key) or each.dimensions == (key,)):
                continue
            each = replace(each, values=np.array(labels(each)))
        values = each.values.squeeze()
        if values.size <= 1:
            matters = names_qubits or is_shots(key) or is_pulses(key) or is_neighbour(key)
            matters = matters or is_frequency_setting(key)
            constants |= {key: each} if values.size and matters else {}
        elif values.ndim == 1:
            vectors[key] = replace(each, values=values)
        elif values.ndim == 2 and min(values.shape) <= _MOST_COLUMNS:
            unnamed = each.attributes | {"long_name": "", "name": ""}
            for index, part in enumerate(values.T if len(values) >= len(values.T) else values):
                vectors[f"{key}[{index}]"] = replace(each, values=part, attributes=unnamed)
        else:
            maps.append(f"{shorten(key) if key else 'the array'} is {values.shape}")
    sizes = _sizes(vectors)
    lengths = Counter(sizes.values())
    length = max(lengths, key=lambda each: (lengths[each] > 1, each), default=0)
    if lengths[length] < 2:
        if maps:
            raise two_dimensional(source, maps[0])
        if not vectors:
            raise InputError(f"{source}: holds no arrays of numbers with more than one value.")
        shapes = [f"{shorten(k) if k else 'one'} of {len(v.values)}" for k, v in vectors.items()]
        raise InputError(
            f"{source}: expected the swept values and the measured ones in arrays of one length, "
            f"got {', '.join(shapes[:12])}."
        )
    for key, each in constants.items():
        vectors[key] = replace(each, values=each.values.repeat(length))
    rows = Rows(source, "row", np.arange(1, length + 1), np.arange(1, length + 1))
    table, others = Table(rows, [], maps=tuple(maps)), []
    for key, each in vectors.items():
        if sizes.get(key, length) == length:
            table.columns.append(_column(key, each, len(table.columns) + 1, rows))
        else:
            others.append(shorten(key))
    if others:
        table.note("left-out", f"left out {', '.join(others[:12])}, whose length is not {length}.")
    return table


def _sizes(vectors: dict[str, Variable]) -> dict[str, int]:
    """Along an unlimited dimension, NetCDF-4 stores a variable only as far as it was written."""
    longest = Counter[object]()
    axes = {k: v.dimensions if len(v.dimensions) == 1 else k for k, v in vectors.items()}
    for key, axis in axes.items():
        longest[axis] = max(longest[axis], len(vectors[key].values))
    return {key: longest[axis] for key, axis in axes.items()}


def _aliases(variable: Variable) -> tuple[str, ...]:
    return tuple(filter(None, (text(variable, "long_name"), text(variable, "name"))))


def _column(key: str, variable: Variable, position: int, rows: Rows) -> Column:
    heading = "" if re.fullmatch(r"(arr_\d+)?(\[\d+\])?", key) else key
    name, unit = split_heading(heading)
    unit = text(variable, "units") or text(variable, "unit") or unit
    unwritten = np.full(len(rows.numbers) - len(variable.values), np.nan)
    if variable.values.dtype.kind == "U":
        values = np.full(len(rows.numbers), np.nan)
        cells = variable.values.tolist() + [""] * len(unwritten)
        faults = {EVERY_ROW: f"{rows.source}: {shorten(heading)} is not numbers."}
    else:
        values, cells, faults = np.append(numbers(variable), unwritten), None, {}
    if not np.nan_to_num(values.imag).any():  # One complex column makes a whole array complex.
        values = values.real
    is_blank, aliases = bool(np.isnan(values).all()), _aliases(variable)
    is_swept = variable.dimensions == (key,)
    return Column(
        rows, position, heading, name, unit, values, is_blank, faults, aliases, cells, is_swept
    )
