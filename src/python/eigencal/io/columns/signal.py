"""Chooses the columns that hold a sweep's measured values, and their errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eigencal.core.errors import InputError
from eigencal.io.columns.axis import counts_rows
from eigencal.io.columns.counts import column_level, find_populations
from eigencal.io.columns.screening import describe
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, is_population, plain
from eigencal.io.tables.table import Column, Table
from eigencal.io.tables.units import kind_of, radians_per

ADVICE = (
    "Set columns (--columns) to the names or positions of the swept column and then the signal, "
    "or I and Q, or magnitude and phase."
)


@dataclass(frozen=True)
class Signal:
    values: list[Column]  # One; or I and Q; or magnitude and phase.
    errors: list[Column]
    is_polar: bool


def find_signal(table: Table, swept: Column, level: int, warnings: list[str]) -> Signal:
    values = _of_level(table, find_populations(table, swept, warnings), level)
    values = values or _find_readout(table, swept)
    return _signal(table, swept, values, [])


def chosen_signal(
    table: Table, swept: Column, chosen: list[Column], level: int, warnings: list[str]
) -> Signal:
    errors = [column for column in chosen[1:] if _is_error(column, chosen)]
    values = [c for c in chosen if c not in errors and not c.is_named(roles.is_shots)] or chosen
    if len(values) > 1 and all(column_level(column) is not None for column in values):
        values = _of_level(table, values, level)
    if len(values) > 2:
        raise InputError(f"{table.source}: {describe(values)} are too many for a signal. {ADVICE}")
    if len(values) == 2:
        if _is_phase(values[0]) or values[1].is_named(roles.is_in_phase):
            values.reverse()
        if not _is_phase(values[1]) and not values[1].is_named(roles.is_out_of_phase):
            warnings.append(f"{table.source}: took columns {describe(values)} to be I and Q.")
    return _signal(table, swept, values, errors)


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


def _find_readout(table: Table, swept: Column) -> list[Column]:
    others = [c for c in table.columns if c is not swept and not counts_rows(c)]

    def named(test: Callable[[str], bool]) -> list[Column]:
        return [c for c in others if c.is_named(test) and not _is_error(c, others)]

    unrelated = (roles.is_shots, roles.is_index, roles.is_setting, roles.is_bookkeeping)
    rest = [
        column
        for column in others
        if not (column.is_empty or column.is_text or kind_of(column.unit))
        and not (_is_error(column, others) or any(map(column.is_named, (*unrelated, is_delay))))
    ]
    sizes = named(roles.is_signal) or named(roles.is_magnitude)
    for parts in (
        [[column for column in rest if not column.fault and column.values.dtype.kind == "c"]],
        [named(roles.is_in_phase), named(roles.is_out_of_phase)],
        [named(roles.is_magnitude) or sizes, list(filter(_is_phase, rest))],
        [sizes],
        [rest],
    ):
        if all(len(part) == 1 for part in parts):
            return [part[0] for part in parts]
        if all(parts):
            rivals = [column for column in others if any(column in part for part in parts)]
            raise InputError(
                f"{table.source}: any of columns {describe(rivals)} could be the signal. {ADVICE}"
            )
    raise InputError(
        f"{table.source}: found no measured values among {describe(table.columns)}. {ADVICE}"
    )


def _subjects(column: Column) -> set[str]:
    return {s for name in column.names if (s := roles.error_subject(name)) is not None}


def _plain_names(column: Column) -> set[str]:
    return {plain(name) for name in (*column.names, column.heading)} - {""}


def _is_error(column: Column, among: Sequence[Column]) -> bool:
    """It must name no subject or a likely one: "phase" is not the standard error of "pha"."""
    subjects = _subjects(column)
    return any(not subject or is_population(subject) for subject in subjects) or any(
        subjects & _plain_names(other) for other in among if other is not column
    )


def _signal(table: Table, swept: Column, values: list[Column], errors: list[Column]) -> Signal:
    is_polar = len(values) == 2 and _is_phase(values[1])
    sized = values[:1] if is_polar else values
    others = [c for c in table.columns if c is not swept and c not in values]
    others = [column for column in others if not (column.is_empty or column.is_text)]
    errors = errors or [c for c in others if any(_subjects(c) & _plain_names(v) for v in sized)]
    if not errors:
        errors = [c for c in others if any(not s or s in ("p", "prob") for s in _subjects(c))]
    if len(errors) > len(sized):
        raise InputError(
            f"{table.source}: any of {describe(errors)} could be the error. Set columns "
            "(--columns) to the swept column, the signal and then its error."
        )
    return Signal(values, errors, is_polar)
