"""The form in which a user gave the inputs, and in which their function gets them back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array

Function = Callable[[Any, Array], Any]  # Of (t, theta).

_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64}


@dataclass
class TypeTrial:
    """Of a function on some inputs, both as doubles and with the user's types."""

    calls: int = 16  # That are still to be made both ways.
    needs_doubles: bool = False


class InputForm(NamedTuple):
    """Everywhere else, inputs are doubles of shape (n,) or (n, d)."""

    by_row: bool = False  # Whether they came as (d, n), as for `curve_fit`.
    kinds: str = "f"  # NumPy's letter for their type, or one for each input if those differ.

    @classmethod
    def of(cls, given: Any, by_row: bool) -> "InputForm":
        parts = given if by_row and isinstance(given, list | tuple) else [given]
        kinds = [
            each if each in _TYPES else "f" for each in (np.asarray(p).dtype.kind for p in parts)
        ]
        return cls(by_row, "".join(kinds) if len(set(kinds)) > 1 else kinds[0])

    def arranged(self, t: Array) -> Array:
        return np.ascontiguousarray(t.T if self.by_row else t)

    def typed(self, arranged: Array) -> Any:
        """With integers where the user had them. Inputs between those stay doubles."""
        if len(self.kinds) > 1:
            return tuple(map(_typed, arranged, self.kinds))
        return _typed(arranged, self.kinds)

    def keeping_types(self, function: Function, arranged: Array, trial: TypeTrial) -> Function:
        """The function of these arranged doubles that calls this one with the user's types.

        One that was written for doubles can go wrong on integers without a sign of it, as with
        `np.zeros_like(t)`. So the first calls are made both ways, and doubles win any dispute.
        """
        typed = self.typed(arranged)

        def own_copy() -> Any:
            return tuple(each.copy() for each in typed) if len(self.kinds) > 1 else typed.copy()

        def call(t: Array, theta: Array) -> Any:
            if trial.calls > 0:
                doubles, own = (
                    _outcome(function, k, first_set(theta)) for k in (t.copy(), own_copy())
                )
                if doubles is not None:
                    trial.needs_doubles = own is None or not np.array_equal(own, doubles, True)
                    trial.calls = 0 if trial.needs_doubles else trial.calls - 1
                elif own is not None:  # It needs its types. If both fail, θ may be to blame.
                    trial.calls = 0
            return function(t if trial.needs_doubles else own_copy(), theta)

        return call


def first_set(theta: Array) -> Array:
    """Of one set, (parameters,), or of many in columns, (parameters, sets, 1)."""
    return np.array([np.ravel(each)[0] for each in theta])


def _typed(values: Array, kind: str) -> Any:
    if kind == "f" or not np.isfinite(values).all() or np.abs(values).max() >= 2.0**63:
        return values
    whole: Any = values.astype(_TYPES[kind])
    return whole if np.array_equal(whole, values) else values


def _outcome(function: Function, t: Any, theta: Array) -> Any:
    """None if it fails."""
    try:
        return np.asarray(function(t, theta), complex)
    except Exception:
        return None
