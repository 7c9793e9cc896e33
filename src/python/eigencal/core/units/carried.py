"""The units that users' numbers carry: pint's, astropy's, xarray's and NumPy's durations.

None of those packages is imported. A quantity is known by its attributes.
"""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.core.units.conversion import (
    convert,
    is_arbitrary,
    is_convertible,
    is_same_unit,
    working_unit,
)

_BARE = {bool, int, float, complex, str, type(None), np.float64, np.int64, np.complex128}
_DEEPEST = 2  # Of lists in lists. A list can contain itself.


class Carried(NamedTuple):
    values: Any  # Without the unit. A labelled array stays one.
    unit: str = ""
    is_label: bool = False  # Whether the unit is only an attribute, which arithmetic leaves as is.

    @property
    def is_percent(self) -> bool:
        return self.unit in ("%", "percent")

    def to(self, unit: str, name: str) -> Any:
        """The values in `unit`. Those that carry none are taken to be in it."""
        if not self.unit or is_same_unit(self.unit, unit):
            return self.values
        if self.is_percent and not unit:
            return self._replace(unit="0.01").to(unit, name)
        if not is_convertible(self.unit, unit):
            expected = f"{unit} or a unit of its kind" if unit else "numbers with no unit"
            raise InputError(f"{name}: expected {expected}, got {shorten(self.unit)}.")
        try:
            values = np.ma.filled(np.ma.asarray(self.values) * 1.0, np.nan)
            converted = convert(values.real, self.unit, unit, name)
            if np.iscomplexobj(values):
                return converted + 1j * convert(values.imag, self.unit, unit, name)
        except (TypeError, ValueError):
            raise InputError(f"{name}: expected numbers in {shorten(self.unit)}.") from None
        return converted


class Amount(float):
    """A number that waits to learn which unit is wanted, as a prior's bound does."""

    unit: str

    @classmethod
    def of(cls, number: float, unit: str) -> "Amount":
        """Times are in µs and frequencies in MHz, as everything that knows of qubits has them."""
        amount = cls(Carried(number, unit).to(working_unit(unit), unit))
        amount.unit = working_unit(unit)
        return amount


def carried(values: Any, name: str, depth: int = 0) -> Carried:
    """Takes the unit off `values`, if they have one."""
    if type(values) in _BARE or (type(values) is np.ndarray and values.dtype.kind not in "mO"):
        return Carried(values)
    if isinstance(values, Amount):
        return Carried(float(values), values.unit)
    if isinstance(values, list | tuple) or _kind(values) == "O":
        return _of_items(values, name, depth)
    if isinstance(values, timedelta):  # That of pandas is finer than Python's.
        values = getattr(values, "asm8", None) or np.timedelta64(values)
    if _kind(values) == "m":
        return _of_durations(np.asarray(values), name)
    if hasattr(values, "dims") and _is_quantity(data := getattr(values, "data", None)):
        return _of_quantity(data)
    if hasattr(getattr(values, "array", None), "quantity"):  # A column of pint-pandas.
        return _of_quantity(values.array.quantity)
    if isinstance(attributes := getattr(values, "attrs", None), Mapping):
        lower = {str(key).lower(): each for key, each in attributes.items()}
        return Carried(values, _spelt(lower.get("units", lower.get("unit"))), True)
    return _of_quantity(values) if _is_quantity(values) else Carried(values)


def _kind(values: Any) -> str:
    return getattr(getattr(values, "dtype", None), "kind", "")


def _is_quantity(values: Any) -> bool:
    return any(hasattr(values, each) for each in ("units", "unit")) and any(
        hasattr(values, each) for each in ("magnitude", "value")
    )


def _of_quantity(quantity: Any) -> Carried:
    numbers = quantity.magnitude if hasattr(quantity, "magnitude") else quantity.value
    if hasattr(numbers, "unmasked"):  # astropy has its own masked arrays.
        numbers = np.ma.array(numbers.unmasked, mask=numbers.mask)
    return Carried(numbers, _spelt(quantity.units if hasattr(quantity, "units") else quantity.unit))


def _spelt(unit: Any) -> str:
    text = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    with suppress(TypeError, ValueError):  # pint's short form, whatever the user has it print.
        text = format(unit, "~D")
    text = text.strip()
    return "" if is_arbitrary(text) or text == "dimensionless" else text


def _of_durations(durations: Any, name: str) -> Carried:
    step, _ = np.datetime_data(durations.dtype)
    if step in ("generic", "Y", "M"):
        raise InputError(f'{name}: expected durations in a unit such as "ns", got "{step}".')
    unit = step if step in ("ns", "us", "ms") else "ps" if step in ("ps", "fs", "as") else "s"
    tick: Any = np.array(1, f"m8[{unit}]")
    return Carried(durations / tick, unit)


def _of_items(items: Any, name: str, depth: int) -> Carried:
    """Numbers are brought to the first one's unit. Each row, such as one input, keeps its own."""
    if depth >= _DEEPEST or getattr(items, "ndim", 1) != 1 or set(map(type, items)) <= _BARE:
        return Carried(items)
    parts = [carried(each, name, depth + 1) for each in items]
    first = next((each for each in parts if each.unit), None)
    if first is None:
        return Carried([each.values for each in parts])
    if np.ndim(first.values) and not all(is_same_unit(k.unit, first.unit) for k in parts):
        units = " and ".join(each.unit or "no unit" for each in parts)
        return Carried([each.values for each in parts], units)
    if any(not each.unit and np.any(each.values) and each.values == each.values for each in parts):
        raise InputError(f"{name}: some values are in {first.unit}, and some have no unit.")
    return first._replace(values=[each.to(first.unit, name) for each in parts])
