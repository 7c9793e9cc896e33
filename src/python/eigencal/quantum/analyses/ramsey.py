"""Ramsey fringes, of one line or of two that beat."""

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

_FEWEST_TO_BEAT = 20  # Points.
_DECISIVE = 6.0  # Nats, under the noise model: a drifting line has sidebands too.
_CLEAR = 5.0  # Standard deviations.


@stored("ideal-ramsey", f"{IDEAL_FIELDS} lines lifetime transition drive")
@dataclass(frozen=True, kw_only=True)
class IdealRamsey(IdealFringe):
    transition: int
    drive: float | None = None

    def phase_times(self, t: Array) -> Array:
        return t

    def drifting_parameters(self) -> tuple[str, ...]:
        return self.lines

    def interchangeable(self) -> list[tuple[str, str]]:
        return [(self.lines[0], self.lines[1])] if len(self.lines) == 2 else []

    def quantities(self) -> dict[str, Quantity]:
        lines = dict.fromkeys(self.lines, Quantity("MHz", "one line's distance from the drive"))
        return lines | super().quantities() | {f"{self.name}.lag": Quantity("us")}

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        low, high = draws[self.lines[0]], draws[self.lines[-1]]
        derived = {"detuning": (low + high) / 2}
        if len(self.lines) == 2:
            derived["charge_dispersion"] = np.abs(high - low) / 2
        if self.drive is not None:
            stem = f"f{self.transition}{self.transition + 1}_if"
            derived[f"{stem}_below"] = self.drive - derived["detuning"]
            derived[f"{stem}_above"] = self.drive + derived["detuning"]
        return derived

    def remarks(self, outcome: Outcome) -> Remarks:
        detuning, lifetime, t = outcome.draws["detuning"], str(self.lifetime), outcome.record.x
        found = [
            *checks.of_fringe(detuning, t),
            *checks.of_lifetime(lifetime, outcome.draws[lifetime], t, unless_within=0.2),
            checks.of_sign(detuning, self.drive),
        ]
        return Remarks([each.of(self.name) for each in found])


class RamseyAnalysis(Analysis):
    name, takes_drive = "ramsey", True

    def problem(self) -> Problem:
        record, lifetime = self.record, f"t2star_{self.transition + 1}"
        lifetimes = np.geomspace(2 * self.step, 5 * record.span, 7)
        peaks = guesses.spectral_peaks(self.x, self.y, self.step, lifetimes[1::2])

        def with_lines(lines: tuple[str, ...], frequencies: list[tuple[float, ...]]) -> Problem:
            fields = self.fringe_fields(lines, lifetime, frequencies, lifetimes)
            model = IdealRamsey(**fields, transition=self.transition, drive=self.drive)
            priors = {**dict.fromkeys(lines, self.frequency), lifetime: self.lifetime}
            # A slower drift counts as part of today's detuning.
            return self.problem_of(model, priors, drift_length=LogUniform(1, len(record) / 2))

        plain = with_lines(("detuning",), [(peak,) for peak in peaks])
        if checks.NO_FRINGE in self.notices or len(self.x) < _FEWEST_TO_BEAT:
            return plain
        lines = (f"{self.name}.low_line", f"{self.name}.high_line")
        beating = with_lines(lines, guesses.beating_pairs(peaks, record.span))
        return beating if self._beats(beating, plain) else plain

    @np.errstate(all="ignore")
    def _beats(self, beating: Problem, plain: Problem) -> bool:
        """The fringe must come back, inverted, after a node. Before it a beat is like any decay."""
        from eigencal.inference.search.start import find_start

        space, record = beating.space, self.record
        mode = find_start(beating, np.random.default_rng(0)).mode
        draw = beating.draws_of(self.name, space.values(space.coordinates(mode.position))[None])
        ((_, (signal, wave, _)),) = beating.noise_models[self.name].predictions(draw)
        low, high, *_, lag = draw.thetas[0]
        inverted = wave * (np.cos(np.pi * (high - low) * (record.x + lag)) < 0) * self.tame
        noise = _CLEAR * guesses.robust_sd(record.y - signal, self.y) * np.linalg.norm(inverted)
        if not inverted @ (record.y - signal + wave) > max(noise, 0.6 * inverted @ inverted):
            return False
        rival = find_start(plain, np.random.default_rng(0)).mode
        return mode.log_mass(space) - rival.log_mass(plain.space) > _DECISIVE
