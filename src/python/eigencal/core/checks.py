"""Turns what users pass into numbers and arrays, or says why it cannot."""

import math
import numbers
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigencal.core.errors import InputError
from eigencal.core.limits import POINTS, VALUES
from eigencal.core.units.carried import Amount, carried

Array = NDArray[np.float64]

_MOST_AXES = 64  # As in NumPy. A list can contain itself.


def as_number(value: Any, name: str, *, finite: bool = True, unit: str = "") -> float:
    """One that carries a unit is converted to `unit`."""
    if type(value) in (float, np.float64) and math.isfinite(value):  # The tests below are slow.
        return float(value)
    value = carried(value, name).to(unit, name)
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}: expected a number, got {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name}: is too large for a floating-point number.") from None
    if math.isnan(number) or (finite and math.isinf(number)):
        raise InputError(f"{name}: expected a finite number, got {value}.")
    return number


def as_positive(value: Any, name: str, *, finite: bool = True, unit: str = "") -> float:
    number = as_number(value, name, finite=finite, unit=unit)
    if number <= 0:
        raise InputError(f"{name}: expected a positive number, got {value}.")
    return number


def as_amount(value: Any, name: str, *, finite: bool = True) -> float:
    """A number that keeps any unit that it carries, until it is known which one is wanted."""
    if type(value) in (float, np.float64):
        return as_number(value, name, finite=finite)
    number, unit, _ = carried(value, name)
    number = as_number(number, name, finite=finite)
    return Amount.of(number, unit) if unit else number


def as_count(value: Any, name: str, low: int = 1, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name}: expected a whole number, got {value!r}.")
    count = int(value)
    if count < low or (high is not None and count > high):
        allowed = f"at least {low}" if high is None else f"{low} to {high:,}"
        raise InputError(f"{name}: expected {allowed}, got {count}.")
    return count


def as_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        close = get_close_matches(str(value), known, n=1)
        hint = f' Did you mean "{close[0]}"?' if close else ""
        listed = ", ".join(f'"{choice}"' for choice in known)
        raise InputError(f"{name}: expected one of {listed}, got {value!r}.{hint}")
    return value


def require_small(values: Any, name: str) -> None:
    """Reads only the shape, since a view, a range or a repeated list can stand for terabytes."""
    if values is None:
        return
    shape: list[int] = []
    while isinstance(values, list | tuple | range) and values and len(shape) < _MOST_AXES:
        is_range = isinstance(values, range)  # Whose len() can overflow.
        shape.append(values.index(values[-1]) + 1 if is_range else len(values))
        values = values[0]
    shape += [int(length) for length in getattr(values, "shape", ()) if length is not None]
    POINTS.check(max(shape, default=0), name)
    VALUES.check(math.prod(shape), name)


def as_array(
    values: ArrayLike, name: str, dimensions: tuple[int, ...] = (1,), unit: str | None = None
) -> Array:
    """A contiguous, non-empty array of finite doubles. It may share memory with `values`.

    Values that carry a unit are converted to `unit`. With None, any unit will do.
    """
    if _is_plain(values) and values.ndim in dimensions:  # Most have been here before.
        return values
    require_small(values, name)
    given = carried(values, name)
    values = given.values if unit is None else given.to(unit, name)
    if np.ma.is_masked(values):
        raise InputError(f"{name}: has masked values. Leave those points out.")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got {array.dtype.name}")
        if array.dtype != np.float64 or not (array.flags.c_contiguous and array.flags.aligned):
            with np.errstate(over="ignore"):
                array = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: expected an array of real numbers: {error}.") from None
    if array.ndim not in dimensions:
        expected = " or ".join(f"{count}-D" for count in dimensions)
        raise InputError(f"{name}: expected a {expected} array, got shape {array.shape}.")
    if array.size == 0:
        raise InputError(f"{name}: is empty.")
    if not np.isfinite(array).all():
        first = np.argwhere(~np.isfinite(array))[0]
        what = "NaN" if np.isnan(array[tuple(first)]) else "infinite"
        raise InputError(f"{name}{first.tolist()} is {what}. Every value must be finite.")
    return array


def _is_plain(values: Any) -> TypeGuard[Array]:
    if type(values) is not np.ndarray or values.dtype != np.float64:
        return False
    is_usable = (
        0 < values.size <= POINTS.most and values.flags.c_contiguous and values.flags.aligned
    )
    return is_usable and bool(np.isfinite(values).all())


def as_inputs(t: ArrayLike, name: str = "t") -> Array:
    """Points on a line, (n,), or in d > 1 dimensions, (n, d). A single column becomes (n,)."""
    points = as_array(t, name, (1, 2))
    return points.reshape(-1) if points.size == len(points) else points
