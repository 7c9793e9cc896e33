"""Chooses the columns that hold a sweep's measured values, and their errors."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.units.conversion import kind_of, radians_per
from eigencal.io.columns.counts import column_level, find_populations
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, is_population, plain
from eigencal.io.tables.table import Column, Table, describe

ADVICE = (
    "Set columns (--columns) to the names or positions of the swept column and then the signal, "
    "or I and Q, or magnitude and phase."
)
_NO_SUBJECT = {"", "p", "prob"}


class Signal(NamedTuple):
    values: list[Column]  # One; or I and Q; or magnitude and phase.
    errors: list[Column]


def find_values(table: Table, swept: Column, level: int, of_any_kind: bool) -> list[Column]:
    """A signal `of_any_kind` may be what is elsewhere a setting, such as a frequency."""
    populations = _of_level(table, find_populations(table, swept), level)
    return populations or _find_readout(table, swept, of_any_kind)


def order_values(table: Table, values: list[Column], level: int) -> list[Column]:
    """Those that the user chose, as a signal has them."""
    if len(values) > 1 and all(column_level(column) is not None for column in values):
        values = _of_level(table, values, level)
    if len(values) > 2:
        raise InputError(f"{table.source}: {describe(values)} are too many for a signal. {ADVICE}")
    if len(values) == 2:
        if _is_phase(values[0]) or values[1].is_named(roles.is_in_phase):
            values = values[::-1]
        if not is_polar(values) and not values[1].is_named(roles.is_out_of_phase):
            table.note("assumed-reading", f"took columns {describe(values)} to be I and Q.")
    return values


def is_polar(values: list[Column]) -> bool:
    return len(values) == 2 and _is_phase(values[1])


def _is_phase(column: Column) -> bool:
    return column.is_named(roles.is_phase) or radians_per(column.unit) is not None


def _of_level(table: Table, populations: list[Column], level: int) -> list[Column]:
    if len(populations) < 2:
        return populations
    found = [column for column in populations if column_level(column) == level]
    if len(found) != 1:
        raise InputError(
            f"{table.source}: cannot tell which of {describe(found or populations)} holds level "
            f"{level}. {ADVICE}"
        )
    return found


def _find_readout(table: Table, swept: Column, of_any_kind: bool) -> list[Column]:
    others = [c for c in table.columns if c is not swept and not (c.is_swept or counts_rows(c))]
    errors = error_columns(others)
    others = [column for column in others if column not in errors]

    def named(test: Callable[[str], bool]) -> list[Column]:
        return [c for c in others if c.is_named(test)]

    unrelated: tuple[Callable[[str], bool], ...]
    unrelated = (roles.is_shots, roles.is_index, roles.is_setting, roles.is_bookkeeping)
    unrelated += (roles.is_neighbour, roles.is_pulses)
    rest = [
        column
        for column in others
        if column.has_numbers
        and not (kind_of(column.unit) or column.is_named(*unrelated, is_delay))
    ]
    if of_any_kind and not any(column.is_named(roles.is_measured) for column in rest):
        rest += [
            column
            for column in others
            if column not in rest
            and column.position > swept.position
            and not column.is_named(roles.is_shots, roles.is_index, roles.is_aside)
            and len(np.unique(column.numbers)) > 1
        ]
    sizes = named(roles.is_signal) or named(roles.is_magnitude)
    for parts in (
        [[column for column in rest if not column.faults and column.values.dtype.kind == "c"]],
        [named(roles.is_in_phase), named(roles.is_out_of_phase)],
        [named(roles.is_magnitude) or sizes, list(filter(_is_phase, rest))],
        [sizes],
        [rest],
    ):
        if all(len(part) == 1 for part in parts):
            return [part[0] for part in parts]
        if all(parts):
            rivals = sorted(set().union(*parts), key=lambda column: column.position)
            raise InputError(
                f"{table.source}: any of columns {describe(rivals)} could be the signal. {ADVICE}"
            )
    raise InputError(
        f"{table.source}: found no measured values among {describe(table.columns)}. {ADVICE}"
    )


def counts_rows(column: Column) -> bool:
    if column.faults or (plain(column.name) and not column.is_named(roles.is_index)):
        return False
    return column.values[0] in (0, 1) and bool((np.diff(column.values) == 1).all())


def _subjects(column: Column) -> set[str]:
    return {s for name in column.names if (s := roles.error_subject(name)) is not None}


def _plain_names(column: Column) -> set[str]:
    return {plain(name) for name in (*column.names, column.heading)} - {""}


def error_columns(among: Sequence[Column]) -> set[Column]:
    """Each must name no subject or a likely one: "phase" is not the standard error of "pha"."""
    names = Counter(name for column in among for name in _plain_names(column))
    return {
        column
        for column in among
        for subject in _subjects(column)
        if not subject
        or is_population(subject)
        or names[subject] > (subject in _plain_names(column))
    }


def find_errors(table: Table, values: list[Column], among: list[Column]) -> list[Column]:
    """Those that name the values as their subject or, failing those, that name none."""
    sized = values[:1] if is_polar(values) else values
    names = set().union(*map(_plain_names, sized))
    among = [column for column in among if column not in values and column.has_numbers]
    errors = [column for column in among if _subjects(column) & names]
    return checked_errors(table, values, errors or [c for c in among if _subjects(c) & _NO_SUBJECT])


def checked_errors(table: Table, values: list[Column], errors: list[Column]) -> list[Column]:
    if len(errors) > (1 if is_polar(values) else len(values)):
        raise InputError(
            f"{table.source}: any of {describe(errors)} could be the error. Set columns "
            "(--columns) to the swept column, the signal and then its error."
        )
    return errors
