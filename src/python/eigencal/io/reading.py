"""Reads the records of a laboratory's file."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.memory import enough_memory
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import name_numbers, shorten
from eigencal.core.units.conversion import base_of, kind_of
from eigencal.io.claims import claims_of
from eigencal.io.columns.axis import Axis, Sweep, read_axis
from eigencal.io.columns.calibration_points import find_calibration_points, rows_past_the_sweep
from eigencal.io.columns.choice import DefaultLevels, choose_populations, choose_signal
from eigencal.io.columns.counts import column_level, holds_counts, read_shots, shot_columns
from eigencal.io.columns.inference import fitting_protocol, likely_axis
from eigencal.io.columns.leftovers import note_leftovers
from eigencal.io.columns.readout import combine, read_signal
from eigencal.io.columns.settings import read_settings
from eigencal.io.formats.chevrons import on_resonance
from eigencal.io.formats.frequencies import with_frequencies
from eigencal.io.formats.recognition import DataFile
from eigencal.io.needless import noting_needless
from eigencal.io.tables.names import is_population as names_population
from eigencal.io.tables.qubits import SeveralQubitsError
from eigencal.io.tables.table import Column, Table


@enough_memory("Reading the data file")
def read_record(
    path: str | os.PathLike[str],
    *,
    axis: Axis = "time",
    sweep: str | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    qubit: str | int | None = None,
    decimal: str | None = None,
    shots: int | None = None,
    calibration_points: int | None = None,
    level: int = 1,
    levels: DefaultLevels | None = None,
) -> Record:
    """Reads one signal, (n,), or with `levels` every level's population, (series, n).

    Args:
        sweep: The unit that a formula expects of any kind of sweep, in place of `axis`. With "",
            the values stay as the file has them.
        unit: That of the file's sweep, if the file names none. `time_unit` is the same for times.
        columns: The swept column and then the measured ones, by name or by position from 1.
        calibration_points: How many of the qubit's last rows, complete or not, follow the sweep.
            If it is not stated, those of a single signal along an `axis` are recognised.
        level: Chooses one signal among several populations. A lone one is taken whatever its level.
        levels: Those of the populations, if their names do not say. As a mapping, it gives them
            for each possible number of columns: {1: [1], 2: [0, 1]}.
    """
    expected = Sweep.checked(axis, sweep, unit, time_unit)
    options = _Options(expected, columns, shots, calibration_points, level, levels)
    file = DataFile(path, decimal, calibration_points or 0)
    record = _as_record(file.table(qubit, columns), options)
    return _noting_needless(record, file, qubit, options, _as_record, qubit is not None)


@enough_memory("Reading the data file")
def read_records(
    path: str | os.PathLike[str],
    *,
    axis: Axis = "time",
    sweep: str | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> dict[str, Record | InputError]:
    """Every qubit's record or its own error, by its name, or by "" if the file names none.

    The options are those of `read_record`. A file that cannot be opened raises its error.
    """
    chosen = _Options(Sweep.checked(axis, sweep, unit, time_unit), **options)
    return _each_qubit(DataFile(path, decimal, chosen.calibration_points or 0), chosen, _as_record)


@enough_memory("Reading the data file")
def read_all(
    path: str | os.PathLike[str],
    *,
    qubit: str | int | None = None,
    columns: Sequence[str | int] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    shots: int | None = None,
    calibration_points: int | None = None,
) -> list[Record]:
    """A record for each qubit, whatever was swept. The options are those of `read_record`.

    Times are in µs, frequencies in MHz, and the rest is as the file has it. A qubit that cannot
    be read is named in a notice on the others.
    """
    sweep = replace(Sweep.checked("time", "", unit, None), unit=None)
    options = _Options(sweep, columns, shots, calibration_points)
    file = DataFile(path, decimal, calibration_points or 0)
    if qubit is not None:
        record = _as_any_record(file.table(qubit, columns), options)
        return [_noting_needless(record, file, qubit, options, _as_any_record, True)]
    found = _each_qubit(file, options, _as_any_record)
    errors = {name: each for name, each in found.items() if isinstance(each, InputError)}
    if len(errors) == len(found):
        raise next(iter(errors.values()))
    notices = [Notice("left-out", f"Left out {shorten(k)}: {why}") for k, why in errors.items()]
    return [each.noting(*notices) for each in found.values() if isinstance(each, Record)]


def _each_qubit(
    file: DataFile, options: "_Options", as_record: Callable[[Table, "_Options"], Record]
) -> dict[str, Record | InputError]:
    def read(
        qubit: str | None, columns: Sequence[str | int] | None
    ) -> tuple[str, Record | InputError]:
        name = qubit or ""
        try:
            table = file.table(qubit, columns)
            name = name or table.qubit
            record = as_record(table, options)
            return name, _noting_needless(record, file, qubit, options, as_record)
        except InputError as error:
            return name, error

    columns = options.columns
    name, found = read(None, columns)
    # Columns such as "I" and "Q" may be those of every qubit.
    several = read(None, None)[1] if columns and isinstance(found, InputError) else found
    if isinstance(several, SeveralQubitsError):
        return dict(read(each, columns) for each in several.names)
    return {name: found}


def _noting_needless(
    record: Record,
    file: DataFile,
    qubit: str | int | None,
    options: "_Options",
    as_record: Callable[[Table, "_Options"], Record],
    is_qubit_stated: bool = False,
) -> Record:
    if options.levels is not None:  # A run file describes its data, and may say more than it must.
        return record
    without = {
        name: replace(options, **{name: None})  # type: ignore[arg-type]
        for name in ("columns", "shots", "calibration_points")
        if getattr(options, name)  # No calibration points is a safeguard, and worth no note.
    }
    if options.sweep.stated:
        without[options.sweep.option] = replace(options, sweep=replace(options.sweep, stated=None))
    without |= {"qubit": options} if is_qubit_stated else {}
    without |= {"decimal": options} if file.decimal else {}

    def read_without(name: str) -> Record:
        other = file.without_decimal if name == "decimal" else file
        table = other.table(None if name == "qubit" else qubit, without[name].columns)
        return as_record(table, without[name])

    return noting_needless(record, without, read_without)


@dataclass(frozen=True)
class _Options:
    sweep: Sweep
    columns: Sequence[str | int] | None = None
    shots: int | None = None
    calibration_points: int | None = None
    level: int = 1
    levels: DefaultLevels | None = None

    def __post_init__(self) -> None:
        if self.calibration_points is not None:
            as_count(self.calibration_points, "calibration_points", 0)


def _as_any_record(table: Table, options: _Options) -> Record:
    if axis := likely_axis(table, options.columns, options.sweep):
        along = replace(options, sweep=replace(options.sweep, axis=axis))
        with suppress(InputError):  # Any sweep has fewer rules: a time may be negative.
            return _as_record(replace(table, notices=list(table.notices)), along)
    return _as_record(table, options)


def _as_record(table: Table, options: _Options) -> Record:
    expected, columns, shots = options.sweep, options.columns, options.shots
    count, level, levels = options.calibration_points or 0, options.level, options.levels
    if options.calibration_points is None and levels is None:
        table, count = _with_calibration_points_last(table, options)
    if count >= len(table):
        raise InputError(
            f"{table.source}: {count:,} calibration points leave none of its {len(table):,} rows."
        )
    sweep = table.take(slice(len(table) - count))
    if levels is None:
        swept, signals = choose_signal(sweep, expected, columns, as_count(level, "level"))
    else:
        swept, signals = choose_populations(sweep, expected, columns, levels)
    measured = [column for signal in signals.values() for column in signal.values]
    stated_errors = [column for signal in signals.values() for column in signal.errors]
    totals = shot_columns(sweep, measured, shots)
    used = list(dict.fromkeys([swept, *measured, *stated_errors, *totals]))
    kept = _complete_rows(sweep, used)
    swept_rows = swept if kept.all() else swept.take(kept)
    x, x_unit = read_axis(sweep, swept_rows, expected)
    complete = sweep if kept.all() else sweep.take(kept)
    settings = read_settings(complete, swept_rows, used, allowed=levels is None)
    if columns is None:
        note_leftovers(complete, used, measured, settings)
    is_counted = holds_counts(measured[0]) or measured[0].is_named(names_population)
    if shots is None and not totals and is_counted and not stated_errors:
        shots = table.facts.shots

    # The calibration points are read together with the sweep, so that both get one scale.
    with_calibration = slice(None) if kept.all() else np.append(kept, np.ones(count, bool))
    whole = {column.position: column for column in table.columns}

    def taken(chosen: list[Column]) -> list[Column]:
        return [whole[column.position].take(with_calibration) for column in chosen]

    for column in taken(used[1:]):
        column.refuse(np.isinf(column.values), "every value must be finite.")
    counted = read_shots(taken(totals), shots, len(x) + count)
    readings = [
        read_signal(table, taken(each.values), taken(each.errors), counted, levels is not None)
        for each in signals.values()
    ]
    y, errors, is_population = readings[0]
    if levels is not None:
        y = np.array([each.y for each in readings])
        errors = None if errors is None else np.array([each.errors for each in readings])
    rows, n = swept_rows.rows, len(x)
    record = Record(
        x=x,
        y=y[..., :n],
        errors=None if errors is None else errors[..., :n],
        shots=None if counted is None else counted[:n],
        rows=rows.places.astype(float),
        lines=rows.numbers.astype(float) if rows.word == "line" else None,
        x_unit=x_unit,
        y_unit="" if is_population else measured[0].unit,
        is_population=is_population,
        levels=() if levels is None else tuple(signals),
        calibration=y[..., n:] if count else None,
        qubit=table.qubit,
        source=Path(table.source).name,
        notices=tuple(table.notices),
        settings=settings,
        transition=table.facts.transition,
        measured_at=table.facts.measured_at,
        protocol=fitting_protocol(table, swept, expected, settings),
        claims=table.facts.claims + claims_of("it has the heading", _headings([swept, *measured])),
        level=level if columns is None and level + 1 in map(column_level, table.columns) else None,
    )
    return on_resonance(with_frequencies(record, complete, takes_settings=levels is None), swept)


def _headings(columns: Sequence[Column]) -> list[str]:
    """Alone, "t1" and "t2" may only number two times."""
    return [name for column in columns for name in column.names if name not in ("t1", "t2")]


def _with_calibration_points_last(table: Table, options: _Options) -> tuple[Table, int]:
    """And their number. Where every pass of the sweep has some, the last pass's are kept."""
    if not len(table) or (options.sweep.axis and table.facts.calibration_points == 0):
        return table, 0
    trial = replace(table, notices=[])
    try:
        level = as_count(options.level, "level")
        swept, signals = choose_signal(trial, options.sweep, options.columns, level)
        with np.errstate(all="ignore"):
            y = combine(trial, signals[level].values)
    except InputError:  # Reading the record will report it.
        return table, 0
    x, usual = swept.numbers.real, table.facts.calibration_points
    # Any other sweep may end in anything, such as a line, so only its swept values can tell.
    is_familiar = options.sweep.axis or kind_of(base_of(swept.unit)) == "time"
    if is_familiar and usual != 0:
        count, length = find_calibration_points(x, y, usual)
    else:
        count, length = rows_past_the_sweep(x), len(x)
    if not count:
        return table, 0
    is_kept = np.arange(len(table)) % length < length - count
    rows = name_numbers(table.rows.word, table.rows.numbers[~is_kept])
    if not (options.sweep.axis or (is_familiar and usual and table.facts.protocol)):
        table.note(
            "doubtful-reading",
            f"kept {rows} in the sweep, though the end of it looks like calibration points. Set "
            "calibration_points (--calibration-points) to their number, or to 0 if there are none.",
        )
        return table, 0
    table.note(
        "calibration-points",
        f"took {rows} to be calibration points, since they read as known states and not as more "
        "of the sweep. If they are part of it, set calibration_points (--calibration-points) to 0.",
    )
    is_kept[-count:] = True
    return table.take(is_kept), count


def _complete_rows(table: Table, used: Sequence[Column]) -> NDArray[Any]:
    kept = ~reduce(np.logical_or, (np.isnan(column.values) for column in used))
    if not kept.any():
        empty = [column for column in used if not column.has_numbers]
        cause = f": {empty[0].label} is empty or NaN throughout" if empty else ""
        labels = ", ".join(column.label for column in used)
        raise InputError(f"{table.source}: no row has a value in each of {labels}{cause}.")
    if not kept.all():
        dropped = name_numbers(table.rows.word, table.rows.numbers[~kept])
        table.note("left-out", f"left out {dropped}, where a value is missing.")
    return kept
