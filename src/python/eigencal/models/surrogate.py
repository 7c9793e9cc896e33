"""A trained emulator: a compiled stand-in for a simulator, which knows its own error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.models.base import BoundModel, Model, Outcome, Remarks
from eigencal.native import cpp


@stored("emulator-patch", "centre whitening radius rates points weights")
class Patch(NamedTuple):
    """As in emulator.hpp."""

    centre: Array
    whitening: Array
    radius: float
    rates: Array
    points: Array
    weights: Array


@stored("emulator", "parameters logs inputs basis patches error_rows guesses findings")
@dataclass(frozen=True, eq=False)
class Surrogate(Model):
    parameters: Sequence[str]
    logs: Sequence[bool]  # Whether it works in each one's logarithm.
    inputs: Array  # At which the simulator ran.
    basis: Array  # (1 + components, series · n)
    patches: Sequence[Patch]
    error_rows: Array  # (directions, series · n): the error's covariance is EᵀE.
    guesses: Sequence[Mapping[str, float]] = ()
    findings: Mapping[str, Any] = field(default_factory=dict)  # For the summary.

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        slots, patches = [names.index(each) for each in self.parameters], list(self.patches)
        kernel = cpp.Surrogate(slots, self.logs, self._at(t, self.basis), patches)
        return BoundModel(cpp.SURROGATE, kernel.address, kernel)

    @property
    def is_local(self) -> bool:
        return True

    def own_errors(self, t: Array) -> Array | None:
        return self._at(t, self.error_rows) if len(self.error_rows) else None

    def _at(self, t: Array, rows: Array) -> Array:
        """Between inputs on a line, by a cubic spline."""
        if np.array_equal(t, self.inputs):
            return rows
        values = rows.reshape(len(rows), -1, len(self.inputs))
        known = {each.tobytes(): index for index, each in enumerate(self.inputs + 0.0)}
        if None not in (places := [known.get(each.tobytes()) for each in t + 0.0]):
            return values[..., np.array(places)].reshape(len(rows), -1)
        knots, firsts = np.unique(self.inputs, return_index=True)
        slack = 1e-9 * np.ptp(knots)
        if t.ndim > 1 or not knots[0] - slack <= t.min() <= t.max() <= knots[-1] + slack:
            raise InputError(
                "t: an emulator predicts only at the inputs that the simulator ran on, or between "
                "them if they lie on a line."
            )
        from scipy.interpolate import CubicSpline

        return CubicSpline(knots, values[..., firsts], axis=2)(t).reshape(len(rows), -1)

    def resolution(self, name: str, t: Array) -> float | None:
        return math.inf if self.guesses else None

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        return self.guesses

    def remarks(self, outcome: Outcome) -> Remarks:
        return Remarks(details={"emulator": dict(self.findings)})
