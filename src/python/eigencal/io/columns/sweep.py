"""One measured trace against delay or amplitude, from a laboratory's file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array, as_choice, as_count
from eigencal.io.columns.axis import NOUNS, Axis, check_one_dimension, find_swept, read_axis
from eigencal.io.columns.choice import look_up_all
from eigencal.io.columns.counts import read_shots, shot_columns
from eigencal.io.columns.readout import population_scale, read_errors, read_values
from eigencal.io.columns.screening import complete_rows
from eigencal.io.columns.signal import ADVICE, chosen_signal, find_signal
from eigencal.io.formats.recognition import load_table


@dataclass(frozen=True, eq=False)
class Sweep:
    """Every array is (n,), in the file's order."""

    x: Array  # µs, or amplitudes as written.
    x_unit: str
    y: NDArray[Any]  # Real, or I + iQ. Populations are fractions.
    y_unit: str
    is_population: bool
    errors: Array | None  # In y's unit, and of each quadrature. Some may be zero.
    shots: NDArray[np.int64] | None
    rows: NDArray[np.int64]  # Each point's place among the rows of data, from 1.
    lines: NDArray[np.int64] | None  # And its line, in a text file.
    source: str
    warnings: list[str]


def read_sweep(
    path: str | os.PathLike[str],
    *,
    axis: Axis,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    qubit: str | int | None = None,
    decimal: str | None = None,
    shots: int | None = None,
    level: int = 1,
) -> Sweep:
    """Reads a text table, a .npy or .npz file, or NetCDF/HDF5.

    `columns` gives the swept column and then the measured ones, by name or by position from 1.
    `level` chooses among several populations. A lone population is taken whatever its level.
    """
    as_choice(axis, "axis", tuple(NOUNS))
    level = as_count(level, "level")
    table = load_table(path, qubit, decimal, has_columns=columns is not None)
    warnings = list(table.warnings)
    if columns is None:
        swept = find_swept(table, axis, ADVICE)
        signal = find_signal(table, swept, level, warnings)
    else:
        swept, *chosen = look_up_all(table, columns)
        signal = chosen_signal(table, swept, chosen, level, warnings)
    totals = shot_columns(table, signal.values, shots)
    used = list(dict.fromkeys([swept, *signal.values, *signal.errors, *totals]))
    kept = complete_rows(table, used, warnings)
    x, x_unit = read_axis(table, swept, axis, time_unit, kept, warnings)
    check_one_dimension(table, swept, used, warnings)
    counted = read_shots(table, totals, shots, kept)

    y, errors = read_values(table, signal, kept, warnings), read_errors(table, signal, kept)
    to_fraction = population_scale(table, signal.values[0], y, counted, warnings)
    if to_fraction is not None:
        y, errors = to_fraction(y), None if errors is None else to_fraction(errors)
    rows, lines = table.locate(kept)
    return Sweep(
        x=x,
        x_unit=x_unit,
        y=y,
        y_unit="" if to_fraction else signal.values[0].unit,
        is_population=to_fraction is not None,
        errors=errors,
        shots=counted,
        rows=rows,
        lines=lines,
        source=Path(path).name,
        warnings=warnings,
    )
