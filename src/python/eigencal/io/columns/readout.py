"""Turns the measured columns of a sweep into one signal and its errors."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import MARGIN
from eigencal.core.text import shorten
from eigencal.core.units.conversion import (
    base_of,
    convert,
    is_convertible,
    radians_per,
    shift_decimal,
)
from eigencal.core.units.factors import split_factor
from eigencal.io.columns.counts import holds_counts
from eigencal.io.columns.signal import is_polar
from eigencal.io.tables.names import is_percent, is_population, is_unit, plain
from eigencal.io.tables.table import Column, Table


class Reading(NamedTuple):
    y: NDArray[Any]  # In the first column's unit. Populations are fractions.
    errors: Array | None
    is_population: bool


def read_signal(
    table: Table,
    values: list[Column],
    errors: list[Column],
    shots: Array | None,
    must_be_population: bool,
) -> Reading:
    """Otherwise it is a population only if its name and its values both make it one."""
    reading = Reading(combine(table, values), read_errors(values, errors), False)
    column = values[0]
    if must_be_population:
        return _as_population(column, reading, shots)
    is_fraction = _is_percentage(column) or (
        column.is_named(is_population) and not is_unit(column.unit)
    )
    if reading.y.dtype.kind != "c" and (shots is not None if holds_counts(column) else is_fraction):
        try:
            return _as_population(column, reading, shots)
        except InputError as doubt:
            text = f"{doubt} The values were taken as a plain signal."
            table.notices.append(Notice("doubtful-reading", text))
    return reading


def _as_population(column: Column, reading: Reading, shots: Array | None) -> Reading:
    y, errors = column.real_values, reading.errors
    if holds_counts(column):
        if shots is None:
            raise InputError(
                f"{column.place}: holds counts, out of an unknown number of shots. Set shots "
                '(--shots), or add a column "shots".'
            )
        is_fraction = (y % 1 > 0) & ~(y > 1).any()
        is_bad = (y < 0) | (y > shots) | is_fraction
        column.refuse(is_bad, "a count is a whole number between 0 and the number of shots.")
        return Reading(y / shots, None if errors is None else errors / shots, True)
    power, advice = 0, '1. Head percentages as in "p1 (%)", and counts as in "counts 1".'
    if _is_percentage(column):
        power, advice = -2, "100%."
    elif is_unit(column.unit):
        raise InputError(f"{column.place}: expected populations, got values in {column.unit}.")
    y = shift_decimal(y, power)
    column.refuse(np.abs(y - 0.5) > 0.5 + MARGIN, f"a population lies between 0 and {advice}")
    return Reading(y, None if errors is None else shift_decimal(errors, power), True)


def combine(table: Table, values: list[Column]) -> NDArray[Any]:
    if len(values) == 1:
        return values[0].values
    first, second = values
    if not is_polar(values):
        return first.real_values + 1j * _in_unit_of(second, first)
    if plain(first.unit) in ("db", "dbm"):
        raise InputError(
            f"{first.place}: a magnitude in decibels is not linear in the population. Save it as "
            "a voltage, or save I and Q. To read it as it is, set columns (--columns) to the swept "
            "column and this one."
        )
    return first.real_values * np.exp(1j * second.real_values * _radians_per(table, second))


def _radians_per(table: Table, phase: Column) -> float:
    if (stated := radians_per(phase.unit)) is not None:
        return stated
    advice = 'Head it "phase (deg)" or "phase (rad)".'
    if phase.unit:
        raise InputError(f"{phase.place}: unknown unit of angle {shorten(phase.unit)}. {advice}")
    is_degrees = (np.abs(phase.values) > 2 * math.pi + 0.01).any()
    unit = "degrees, since it passes 2π" if is_degrees else "radians, since it stays within 2π"
    text = f"{phase.label} has no unit, and was taken to be in {unit}. {advice}"
    table.note("assumed-reading", text)
    return math.pi / 180 if is_degrees else 1.0


def read_errors(values: list[Column], errors: list[Column]) -> Array | None:
    """In the unit of the first column. Those of I and Q give their root mean square."""
    sizes = []
    for column, subject in zip(errors, values, strict=False):
        column.refuse(column.real_values < 0, "an error is not negative.")
        sizes.append(_in_unit_of(column, values[0], subject.unit))
    if len(sizes) == 2:
        return np.hypot(sizes[0], sizes[1]) / math.sqrt(2)
    return sizes[0] if sizes else None


def _in_unit_of(column: Column, other: Column, default: str = "") -> Array:
    values, unit = column.real_values, column.unit or default
    if not unit or unit.casefold() == other.unit.casefold():
        return values
    # A bare number in brackets is a factor only if it is small, as in "error (1e-3)".
    is_label = not base_of(unit) and split_factor(unit)[0] >= 1
    if is_convertible(unit, other.unit) and not is_label:
        return convert(values, unit, other.unit, column.place)
    if is_percent(unit) and (_is_percentage(other) or other.is_named(is_population)):
        return shift_decimal(values, 0 if _is_percentage(other) else -2)
    if is_percent(unit) or (other.unit and (is_unit(unit) or is_unit(other.unit))):
        raise InputError(
            f"{column.place}: is in {shorten(unit)}, but {other.label} is not. "
            "Give both in one unit."
        )
    return values


def _is_percentage(column: Column) -> bool:
    return is_percent(column.unit) or is_percent(column.name)
