"""Populations against delay or amplitude, read from a file and checked."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array, as_choice
from eigencal.core.errors import InputError
from eigencal.io.columns.axis import NOUNS, Axis, check_one_dimension, read_axis
from eigencal.io.columns.choice import DefaultLevels, choose_columns
from eigencal.io.columns.counts import holds_counts, read_shots, shot_columns
from eigencal.io.columns.screening import complete_rows, real_values, refuse
from eigencal.io.formats.recognition import load_table
from eigencal.io.tables.names import is_percent, is_unit
from eigencal.io.tables.table import Column, Table
from eigencal.io.tables.units import shift_decimal
from eigencal.quantum.experiments import MARGIN


@dataclass(frozen=True, eq=False)
class Measurement:
    delays: Array  # µs, or amplitudes as written; (n,), in the file's order.
    levels: tuple[int, ...]  # Ascending.
    populations: Array  # (len(levels), n)
    rows: NDArray[np.int64]  # Each point's place among the rows of data, from 1.
    lines: NDArray[np.int64]  # And its line in the file; in a binary file, its row again.
    warnings: list[str]
    unit: str  # Of `delays`.
    shots: NDArray[np.int64] | None  # (n,)


def read_populations(
    path: str | os.PathLike[str],
    *,
    axis: Axis = "time",
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    qubit: str | int | None = None,
    decimal: str | None = None,
    shots: int | None = None,
    default_levels: DefaultLevels = None,
) -> Measurement:
    """Reads the swept values and the populations, or counts, of a data file.

    `columns` gives the swept column and then the populations, by name or by position from 1.
    `default_levels` gives the levels of the populations if their names do not. As a mapping, it
    gives them for each possible number of population columns: {1: [1], 2: [0, 1]}.
    """
    as_choice(axis, "axis", tuple(NOUNS))
    table = load_table(path, qubit, decimal, has_columns=columns is not None)
    warnings = list(table.warnings)
    swept, populations = choose_columns(table, axis, columns, default_levels, warnings)
    measured = list(populations.values())
    totals = shot_columns(table, measured, shots)
    used = list(dict.fromkeys([swept, *measured, *totals]))
    kept = complete_rows(table, used, warnings)
    x, unit = read_axis(table, swept, axis, time_unit, kept, warnings)
    check_one_dimension(table, swept, used, warnings)
    counted = read_shots(table, totals, shots, kept)
    return Measurement(
        delays=x,
        levels=tuple(populations),
        populations=np.array([_fractions(table, column, counted, kept) for column in measured]),
        rows=table.locate(kept)[0],
        lines=table.rows[kept],
        warnings=warnings,
        unit=unit,
        shots=counted,
    )


def _fractions(
    table: Table, column: Column, shots: NDArray[np.int64] | None, kept: NDArray[np.bool_]
) -> Array:
    place, values = f"{table.source}, {column.label}", real_values(table, column)
    if holds_counts(column):
        if shots is None:
            raise InputError(
                f"{place}: holds counts, out of an unknown number of shots. Set shots (--shots), "
                'or add a column "shots".'
            )
        is_bad = np.zeros_like(kept)
        is_bad[kept] = (values[kept] < 0) | (values[kept] > shots)
        refuse(table, column, is_bad, "a count lies between 0 and the number of shots.")
        return values[kept] / shots
    percent = is_percent(column.unit) or is_percent(column.name)
    if is_unit(column.unit) and not percent:
        raise InputError(f"{place}: expected populations, got values in {column.unit}.")
    values = shift_decimal(values, -2 if percent else 0)
    advice = (
        "a population lies between 0 and 100%."
        if percent
        else 'a population lies between 0 and 1. Head percentages as in "p1 (%)", and counts as '
        'in "counts 1".'
    )
    refuse(table, column, kept & (np.abs(values - 0.5) > 0.5 + MARGIN), advice)
    return values[kept]
