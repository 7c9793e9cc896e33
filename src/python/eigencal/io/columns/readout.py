"""Turns the measured columns of a sweep into one signal and its errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.io.columns.counts import holds_counts
from eigencal.io.columns.screening import real_values, refuse
from eigencal.io.columns.signal import Signal
from eigencal.io.tables.names import is_percent, is_population, is_unit, plain
from eigencal.io.tables.rows import shorten
from eigencal.io.tables.table import Column, Table
from eigencal.io.tables.units import radians_per, shift_decimal, volt_power
from eigencal.quantum.experiments import MARGIN


def read_values(
    table: Table, signal: Signal, kept: NDArray[np.bool_], warnings: list[str]
) -> NDArray[Any]:
    """In the unit of the first column."""
    if len(signal.values) == 1:
        return signal.values[0].values[kept]
    first, second = signal.values
    values = real_values(table, first)[kept]
    if not signal.is_polar:
        return values + 1j * _in_unit_of(table, second, first)[kept]
    if plain(first.unit) in ("db", "dbm"):
        raise InputError(
            f"{table.source}, {first.label}: a magnitude in decibels is not linear in the "
            "population. Save it as a voltage, or save I and Q."
        )
    phases = real_values(table, second)[kept]
    return values * np.exp(1j * phases * _radians_per(table, second, phases, warnings))


def _radians_per(table: Table, column: Column, phases: Array, warnings: list[str]) -> float:
    if (stated := radians_per(column.unit)) is not None:
        return stated
    place, advice = f"{table.source}, {column.label}", 'Head it "phase (deg)" or "phase (rad)".'
    if column.unit:
        raise InputError(f"{place}: unknown unit of angle {shorten(column.unit)}. {advice}")
    is_degrees = np.abs(phases).max() > 2 * math.pi + 0.01
    reading = "degrees, since it passes 2π" if is_degrees else "radians, since it stays within 2π"
    warnings.append(f"{place}: has no unit, and was taken to be in {reading}. {advice}")
    return math.pi / 180 if is_degrees else 1.0


def read_errors(table: Table, signal: Signal, kept: NDArray[np.bool_]) -> Array | None:
    """In the unit of the first column. Those of I and Q give their root mean square."""
    errors = []
    for column, subject in zip(signal.errors, signal.values, strict=False):
        refuse(table, column, kept & (real_values(table, column) < 0), "an error is not negative.")
        errors.append(_in_unit_of(table, column, signal.values[0], subject.unit)[kept])
    if len(errors) == 2:
        return np.hypot(errors[0], errors[1]) / math.sqrt(2)
    return errors[0] if errors else None


def _in_unit_of(table: Table, column: Column, other: Column, default: str = "") -> Array:
    values, unit = real_values(table, column), column.unit or default
    if not unit or unit.casefold() == other.unit.casefold():
        return values
    own, wanted = volt_power(unit), volt_power(other.unit)
    if own is not None and wanted is not None:
        return shift_decimal(values, own - wanted)
    if is_percent(unit) and (_is_percentage(other) or other.is_named(is_population)):
        return shift_decimal(values, 0 if _is_percentage(other) else -2)
    if is_percent(unit) or (other.unit and (is_unit(unit) or is_unit(other.unit))):
        raise InputError(
            f"{table.source}: {column.label} is in {shorten(unit)}, but {other.label} is not. "
            "Give both in one unit."
        )
    return values


def _is_percentage(column: Column) -> bool:
    return is_percent(column.unit) or is_percent(column.name)


def population_scale(
    table: Table,
    column: Column,
    y: NDArray[Any],
    shots: NDArray[np.int64] | None,
    warnings: list[str],
) -> Callable[[Array], Array] | None:
    """What takes `y` to fractions, if the column's name and values both make it a population."""
    if y.dtype.kind == "c":
        return None
    if holds_counts(column):
        if shots is None:
            return None
        if ((y >= 0) & (y <= shots)).all() and not (y.max() <= 1 and (y % 1).any()):
            return lambda values: values / shots
        cause = "are not counts between 0 and the number of shots"
    elif _is_percentage(column) or (column.is_named(is_population) and not is_unit(column.unit)):
        power = -2 if _is_percentage(column) else 0
        if np.abs(y * 10.0**power - 0.5).max() <= 0.5 + MARGIN:
            return lambda values: shift_decimal(values, power)
        cause = f"do not lie between 0 and {'100%' if power else 1}"
    else:
        return None
    warnings.append(
        f"{table.source}, {column.label}: the values {cause}, so they are taken as a plain signal."
    )
    return None
