"""Rabi oscillations against the pulse's amplitude."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import LogUniform
from eigencal.core.stored import stored
from eigencal.inference.problem import Problem
from eigencal.models.base import Outcome, Quantity, Remarks
from eigencal.quantum import checks
from eigencal.quantum.analyses import guesses
from eigencal.quantum.analyses.base import IDEAL_FIELDS, Analysis, IdealFringe
from eigencal.quantum.quantities import QUANTITIES


@stored("ideal-rabi", f"{IDEAL_FIELDS} lines lifetime input_unit")
@dataclass(frozen=True, kw_only=True)
class IdealRabi(IdealFringe):
    """Its one line is in cycles per unit of amplitude."""

    input_unit: str = ""

    def sweep(self) -> Quantity:
        return Quantity(self.input_unit, "amplitude")

    def quantities(self) -> dict[str, Quantity]:
        return super().quantities() | {
            self.lines[0]: Quantity(self.input_unit and f"1/{self.input_unit}"),
            "pi_amplitude": QUANTITIES["pi_amplitude"]._replace(unit=self.input_unit),
        }

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return {"pi_amplitude": 0.5 / draws[self.lines[0]]}

    def remarks(self, outcome: Outcome) -> Remarks:
        found = checks.of_fringe(outcome.draws[self.lines[0]], outcome.record.x, of_amplitude=True)
        return Remarks([each.of(self.name) for each in found])


class RabiAnalysis(Analysis):
    name, axis = "rabi", "amplitude"

    def problem(self) -> Problem:
        self.origin += self.record.span / 2
        lines, lasting = (f"{self.name}.frequency",), np.array([math.inf])
        peaks = guesses.spectral_peaks(self.x, self.y, self.step, lasting)
        fields = self.fringe_fields(lines, None, [(peak,) for peak in peaks], lasting)
        model = IdealRabi(**fields, input_unit=self.record.x_unit)
        # A slow discrepancy would mimic the few periods that there are.
        tau = LogUniform(self.step / 2, 2 * self.step)
        return self.problem_of(model, {lines[0]: self.frequency}, tau=tau)
