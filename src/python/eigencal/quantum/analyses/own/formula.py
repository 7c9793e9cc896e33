"""A user's formula as a model, with what probing it reveals to the device's noise model."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.models.base import (
    FRINGE_ROWS,
    BoundModel,
    Model,
    Outcome,
    Quantity,
    Remarks,
    fringe_rows,
)
from eigencal.models.draws import Simulator
from eigencal.models.inputs import InputForm
from eigencal.models.python_function import PythonModel, bound
from eigencal.quantum.analyses.own import checks

# Turns of a fringe for a unit of its frequency and a unit of the sweep: in cycles or in radians,
# and with any SI prefixes.
_CYCLES = [10.0**k / turn for k in (0, -3, 3, -6, 6, -9, 9) for turn in (1, 2 * math.pi)]
_ROUNDING = 1e-7  # Of the signal's range.


@stored("formula", "name model swept units guesses nonlinear levels frequency cycles")
@dataclass(frozen=True, eq=False)
class Formula(Model):
    name: str
    model: Any  # Of the function itself.
    swept: str = ""  # The sweep's unit.
    units: Mapping[str, str | None] | None = None  # Of each quantity, and None for a nuisance.
    guesses: Sequence[Mapping[str, float]] = ()
    nonlinear: int = 0  # How many of the free parameters are.
    levels: Sequence[str] = ()
    frequency: str = ""  # The parameter that can drift, if the formula has a fringe,
    cycles: float = 1.0  # and one of _CYCLES.

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        if rows != FRINGE_ROWS or not isinstance(self.model, PythonModel):
            return self.model.bind(t, names, rows)
        turned = partial(_turned, self.model.of_theta(t, names), names.index(self.frequency))

        def rows_of(t: Array, theta: Array) -> Array:
            return fringe_rows(partial(turned, t, theta, _for_a_turn(t, self.cycles)))

        return bound(rows_of, t, len(names), rows, len(t))

    @property
    def runs_in_python(self) -> bool:
        return self.model.runs_in_python

    @property
    def takes_many_sets(self) -> bool:
        return self.model.takes_many_sets

    @property
    def input_form(self) -> InputForm:
        return self.model.input_form

    def is_nuisance(self, name: str) -> bool:
        return (self.units or {}).get(name, "") is None

    def quantities(self) -> dict[str, Quantity]:
        return {name: Quantity(unit or "") for name, unit in (self.units or {}).items()}

    def sweep(self) -> Quantity:
        return Quantity(self.swept, "sweep")

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        return self.guesses

    def level_parameters(self) -> tuple[str, ...]:
        return tuple(self.levels)

    def drifting_parameters(self) -> tuple[str, ...]:
        return (self.frequency,) if self.frequency else ()

    def phase_times(self, t: Array) -> Array | None:
        return self.cycles * t if self.frequency else None

    def remarks(self, outcome: Outcome) -> Remarks:
        return Remarks(checks.of_signal(outcome, self.nonlinear))


def with_levels(
    formula: Formula, simulate: Simulator, best: Array, moved: dict[str, Array]
) -> Formula:
    """`moved` has, for each free parameter, the best values with that one changed."""
    changes = simulate(np.array(list(moved.values()))) - simulate(best[None])
    is_level = np.ptp(changes, axis=1) < _ROUNDING * np.abs(changes.mean(axis=1))
    return replace(formula, levels=[k for k, each in zip(moved, is_level, strict=True) if each])


def with_fringe(
    formula: Formula, t: Array, best: Mapping[str, float], free: Sequence[str]
) -> Formula:
    """Finds a parameter f that enters only as the frequency of a fringe, whose phase is 2π f t.

    The filter needs the signal at another f for each point. Calls with one f must bear that out.
    """
    if not isinstance(formula.model, PythonModel):
        return formula
    names, theta = list(best), np.array(list(best.values()))
    function, some = formula.model.of_theta(t, names), np.linspace(0, len(t) - 1, 5).astype(int)
    for name in free:
        turned = partial(_turned, function, names.index(name), t, theta)
        for cycles in _CYCLES:
            with suppress(Exception):  # Far outside its prior, a formula may well fail.
                steps = _for_a_turn(t, cycles)
                signal, cosine, sine = fringe_rows(partial(turned, steps))
                turn = np.exp(2j * np.pi * 1.37 * (t != 0))
                expected = signal + cosine * (turn.real - 1) + sine * turn.imag
                slack = _ROUNDING * np.ptp(signal)
                if np.abs(turned(steps, 1.37) - expected).max() < slack < 1e-4 * np.ptp(sine):
                    alone = [turned(steps[index], 1.37)[index] for index in some]
                    if np.abs(alone - expected[some]).max() < slack:
                        return replace(formula, frequency=name, cycles=cycles)
    return formula


def _for_a_turn(t: Array, cycles: float) -> Array:
    """The change of the frequency that turns the fringe once, at each t."""
    return 1 / np.where(t == 0, np.inf, cycles * t)


def _turned(function: Any, index: int, t: Array, theta: Array, steps: Array, turn: float) -> Array:
    values = list(theta)
    values[index] = values[index] + turn * steps if turn else values[index]
    return np.asarray(function(t.copy(), values), float)
