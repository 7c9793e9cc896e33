"""What a sweep is expected to be, and its values in the expected unit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigencal.core.checks import Array, as_choice
from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.core.units.conversion import (
    base_of,
    convert,
    is_arbitrary,
    is_convertible,
    is_known,
    is_same_unit,
    kind_of,
    parse_unit,
    volt_power,
    working_unit,
)
from eigencal.core.units.factors import split_factor
from eigencal.io.tables.names import counts_ticks, has_stray_factor, is_percent, trailing_unit
from eigencal.io.tables.roles import is_amplitude
from eigencal.io.tables.table import Column, Table

Axis = Literal["time", "amplitude"]

_NOUNS = {"time": "delay", "amplitude": "amplitude", None: "swept value"}


@dataclass(frozen=True)
class Sweep:
    axis: Axis | None  # That of a built-in protocol. With None, anything may be swept.
    # The unit of the result. "" is the file's own. None is too, but for times and frequencies,
    # which are in µs and MHz.
    unit: str | None
    stated: str | None = None  # The user's word for the file's unit.
    option: str = "unit"  # By which it was given.

    @classmethod
    def checked(cls, axis: Axis, sweep: object, unit: object, time_unit: object) -> "Sweep":
        for name, value in (("sweep", sweep), ("unit", unit)):
            if not isinstance(value, str | None):
                raise InputError(f'{name}: expected a unit, such as "MHz", got {value!r}.')
        stated, option = str(unit or "").strip() or None, "unit"
        if time_unit is not None:
            parse_unit(
                base_of(time_unit) if isinstance(time_unit, str) else time_unit, "time", "time_unit"
            )
            if stated and not is_same_unit(stated, str(time_unit)):
                raise InputError(
                    f'unit (--unit) is {shorten(stated)}, but time_unit is "{time_unit}". Give one.'
                )
            stated, option = str(time_unit), "time_unit"
        if isinstance(sweep, str):
            return cls(None, sweep, stated, option)
        as_choice(axis, "axis", ("time", "amplitude"))
        return cls(axis, "us" if axis == "time" else "", stated, option)

    @property
    def noun(self) -> str:
        return _NOUNS[self.axis]

    @property
    def flag(self) -> str:
        return f"{self.option} (--{self.option.replace('_', '-')})"

    def unit_of(self, column: Column) -> str:
        base = base_of(column.unit)
        if base != column.unit and kind_of(base) and column.is_named(is_amplitude):
            return ""  # As in "amplitude (20 ns)", it tells of the pulse.
        if column.unit or self.axis:
            return column.unit
        return trailing_unit(column.heading, self.unit or self.stated or "")


def read_axis(table: Table, column: Column, sweep: Sweep) -> tuple[Array, str]:
    """The values and their unit."""
    values = column.real_values
    column.refuse(np.isinf(values), "every value must be finite.")
    _check_kind(column, sweep)
    unit, wanted = _unit(table, column, sweep), sweep.unit
    if wanted is None:
        wanted = working_unit(unit) if working_unit(unit) in ("us", "MHz") else ""
    if not wanted:
        return values, unit
    if is_same_unit(unit, sweep.unit_of(column)) or not is_known(sweep.unit_of(column)):
        note_factor(table, column, unit, sweep)
    converted = convert(values, unit, wanted, column.place)
    if sweep.axis == "time":
        column.refuse(values < 0, "a delay cannot be negative.")
    size = "long" if sweep.axis == "time" else "large"
    column.refuse(np.isinf(converted), f"a {sweep.noun} cannot be so {size}.")
    return converted, wanted


def note_factor(table: Table, column: Column, unit: str, sweep: Sweep | None = None) -> None:
    """Says how a heading's factor is read, unless the user has stated one."""
    stated = (sweep and sweep.stated) or ""
    factor, base = split_factor(unit)
    if base_of(stated) != stated:
        return
    if has_stray_factor(column.heading) or counts_ticks(column.unit):
        option = f', or set {sweep.flag} to what 1 stands for, such as "4 {base}"' if sweep else ""
        table.note(
            "doubtful-reading",
            f"{column.label} seems to hold a factor, and leaves open how it applies. Took 1 in it "
            f"to stand for {float(factor):g} {base}. Correct the heading{option}.",
        )
    elif factor != 1:
        step = f"{float(factor):g} {base}"
        table.note("assumed-reading", f"took 1 in {column.label} to stand for {step}.")


def _check_kind(column: Column, sweep: Sweep) -> None:
    own, stated = sweep.unit_of(column), sweep.stated
    if sweep.axis == "amplitude":
        if kind_of(own) or own.lower() in ("db", "dbm"):
            raise InputError(
                f"{column.place}: expected amplitudes, in volts or with no unit, "
                f'got "{own}". Check the protocol, or set columns (--columns).'
            )
        if stated and (kind := kind_of(base_of(stated))):
            plural = "times" if kind == "time" else "frequencies"
            raise InputError(f"{sweep.flag}: amplitudes are not {plural}. Leave it out.")
    elif sweep.axis == "time":
        if stated:
            parse_unit(base_of(stated), "time", sweep.option)
        if _is_understood(own, sweep) and kind_of(base_of(own)) != "time":
            raise InputError(f'{column.place}: expected a unit of time, got "{own}".')
    elif sweep.unit:
        expected = f"expected {shorten(sweep.unit)} or a unit of its kind"
        if stated and not is_convertible(stated, sweep.unit):
            raise InputError(f"{sweep.flag}: {expected}, got {shorten(stated)}.")
        if _is_understood(own, sweep) and not is_convertible(own, sweep.unit):
            raise InputError(
                f"{column.place}: {expected}, got {shorten(own)}. Check the protocol, or set "
                "columns (--columns)."
            )


def _is_understood(unit: str, sweep: Sweep) -> bool:
    if counts_ticks(unit) and kind_of(base_of(sweep.stated or "")) == "time":
        return False
    if sweep.axis == "time":
        return bool(kind_of(base_of(unit))) or is_percent(unit) or volt_power(unit) is not None
    if sweep.unit and unit.strip() == "mHz":  # Beside megahertz, it is nearly always a slip.
        return not any(is_same_unit(sweep.unit, each) for each in ("MHz", "GHz"))
    return not is_arbitrary(unit)


def _unit(table: Table, column: Column, sweep: Sweep) -> str:
    """That of the values in the file."""
    own, stated = sweep.unit_of(column), sweep.stated
    if stated and is_convertible(own, stated) and not is_same_unit(own, stated):
        if has_stray_factor(column.heading):
            return stated
        if base_of(own) != own:  # "delay (20 ns)" may give the step.
            doubt = f"{column.label} was taken to be in {stated}, as {sweep.flag} says"
            table.note(
                "doubtful-reading", f"{doubt}, and not in units of {own}. Check which holds."
            )
            return stated
    if _is_understood(own, sweep) or (own and own == sweep.unit and not stated):
        if stated and not is_same_unit(own, stated):
            raise InputError(
                f"{column.place}: the file gives the unit {shorten(own)}, but {sweep.flag} "
                f"is {shorten(stated)}. Remove {sweep.option} or correct the file."
            )
        return own
    if stated:
        if own:
            table.note("assumed-reading", f"took the unit {shorten(own)} to be {stated}.")
        return stated
    if not sweep.unit:
        return own
    cause = f"unknown unit {shorten(own)}" if own else "no unit"
    example, option = "delay (ns)", "time_unit (--time-unit) to ps, ns, us, ms or s"
    option += ', or for clock cycles to the length of one, such as "4 ns"'
    if sweep.axis is None:
        example, option = f"{column.name or 'x'} ({sweep.unit})", "unit (--unit) to the file's unit"
    raise InputError(
        f"{column.place}: {cause}. Write it in the header, as in {shorten(example)}, "
        f"or set {option}."
    )
