"""ZZ: how far a qubit's fringe shifts when its neighbour is excited."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.stored import stored
from eigencal.core.text import with_error
from eigencal.problem.experiment import experiment_of
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses.base import Options
from eigencal.quantum.analyses.detunings import ZZ, DetunedRamseyAnalysis
from eigencal.quantum.analyses.ramsey import Ramsey, RamseyAnalysis
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS
from eigencal.quantum.frequencies import is_side_in_doubt, of_side


@stored("zz-fringe", f"{SIGNAL_FIELDS} transition drive fringes")
@dataclass(frozen=True, kw_only=True)
class Shifted(Ramsey):
    fringes: tuple[str, ...] = ()  # The frequency with the neighbour in 0 and in 1, or JAZZ's one.

    def _first_slope(self, draws: Mapping[str, Array]) -> float:
        """Its sign, which is the fringe's. It is 0 unless the fringe starts at its middle."""
        sine, cosine = (np.median(self.value(each, draws)) for each in ("sine", "cosine"))
        return np.sign(sine) if self.terms("cosine") and abs(sine) > 2 * abs(cosine) else 0.0

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        if not self.fringes:  # It is still being fitted alone.
            return {}
        first, *other = (draws[name] for name in self.fringes)
        if other:
            return {ZZ: first - other[0]}
        side = np.sign(self.artificial) or self._first_slope(draws) or 1.0
        return {ZZ: side * first - self.artificial}

    def checks_itself(self, name: str) -> bool:
        return "." in name  # Only the frequencies are asked for, and they have their own notices.

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        kept = [each.about(ZZ) for each in super().notices(draws, t) if each.code == "alias"]
        if self.fringes[-1] not in self.terms("frequency"):
            return kept
        first, *other = (draws[name] for name in self.fringes)
        if not other:
            return [*kept, *self._of_jazz(first, self._first_slope(draws))]
        text = (
            "one detuning gives each fringe's size and not its sign. The sign of zz holds if the "
            "fringes come from an artificial detuning that is positive, or whose sign is stated."
        )
        kept.append(Notice("detuning-sign", text).about(ZZ))
        if min(np.median(first), np.median(other[0])) < abs(np.median(first - other[0])):
            both = with_error(np.median(first + other[0]), float(np.std(first + other[0])))
            text = (
                "one fringe is slower than the shift, so the two may lie either side of resonance. "
                f"Then the size of zz is {both} MHz. Detune further to settle it."
            )
            kept.append(Notice("mirror-frequency", text).about(ZZ))
        return kept

    def _of_jazz(self, fringe: Array, slope: float) -> list[Notice]:
        text = (
            "with no sweep of the neighbour's state this is taken to be JAZZ, whose fringe turns "
            "at zz plus any artificial detuning. If the delay is the sum of the two waits, double "
            "zz."
        )
        if side := np.sign(self.artificial):
            is_in_doubt = slope == -side or is_side_in_doubt(np.median(fringe), self.artificial)
            nearer, further = (each * fringe - self.artificial for each in (side, -side))
            sign = of_side(ZZ, nearer, further, bool(is_in_doubt))
            return [Notice("detuning-sign", text).about(ZZ), sign]
        if slope:
            text += " Its sign is that of the fringe's first slope."
            return [Notice("detuning-sign", text).about(ZZ)]
        text += (
            " The fringe does not start at its middle, so it gives no sign. Such a sweep "
            "usually has an artificial detuning. State it, with detunings= or "
            "--artificial-detuning. If there was none, only the size of zz holds."
        )
        return [Notice("mirror-frequency", text).about(ZZ)]


class _OneState(RamseyAnalysis):
    signal, sweeps, takes_drive = Shifted, ("detuning",), False

    def frequencies(self) -> tuple[str, ...]:
        return (ZZ,)

    def name_of(self, argument: str) -> str:
        """All that it fits is a nuisance."""
        return f"{self.name}.{super().name_of(argument).rpartition('.')[2]}"


class ZZAnalysis(DetunedRamseyAnalysis):
    sweeps, takes_drive = ("detuning", "neighbour"), False

    def problem(self) -> Problem:
        states = self.record.settings.get("neighbour", 0 * self.x)
        if not set(states) <= {0, 1}:
            raise InputError(f"neighbour: expected the states 0 and 1, got {np.unique(states)}.")
        has_states, has_detunings = np.ptp(states), np.ptp(self.detunings)
        if has_detunings and not has_states:
            raise InputError("zz needs the neighbour in 0 and in 1. For one state, use ramsey.")
        if has_detunings:
            return super().problem()
        names = ["neighbour0", "neighbour1"] if has_states else ["jazz"]
        if unknown := [name for name in self.stated if name.partition(".")[0] not in names]:
            raise InputError(
                f'priors: expected names such as "{names[0]}.detuning", got {unknown}.'
            )
        # It drops out of the difference between two states, unless it makes their fringes aliases.
        drops_out = has_states and abs(self.detunings[0]) < self.sampling_limit
        settings = {} if drops_out else {"detuning": self.detunings}
        whole, parts = replace(self.record, settings=settings, notices=(), calibration=None), []
        for name, state in zip(names, np.unique(states), strict=True):
            stated = {k: each for k, each in self.stated.items() if k.startswith(f"{name}.")}
            part = _OneState(whole.take(states == state), Options(self.transition, priors=stated))
            part.name, part.stretch = name, self.stretch
            parts.append(part.problem())
        starts = product(*(each.models[0].starting_points()[:2] for each in parts))
        guesses = tuple({k: v for each in start for k, v in each.items()} for start in starts)
        fringes, experiments = tuple(f"{name}.detuning" for name in names), list[Any]()
        if has_states and (artificial := self.detunings[0]):
            self.notices += _of_sides(guesses[0].get(fringes[0], artificial), artificial)
        if self.detunings[0] < 0:  # The fringe then moves the other way.
            fringes = fringes[::-1]
        for name, each in zip(names, parts, strict=True):
            noise_model: Any = each.noise_models[name]
            model = replace(
                noise_model.model, fringes=fringes, guesses=() if experiments else guesses
            )
            experiments.append(experiment_of(replace(noise_model, model=model), name))
        priors = {name: prior for each in parts for name, prior in each.priors.items()}
        notices = [*self.notices, *(notice for each in parts for notice in each.notices)]
        return Problem(experiments, priors, list(dict.fromkeys(notices)), self.record.source)


def _of_sides(fringe: float, artificial: float) -> list[Notice]:
    """The drive was tuned with the neighbour in 0, so that fringe should be the artificial one."""
    if not is_side_in_doubt(fringe, artificial):
        return []
    text = (
        f"With the neighbour in 0 the fringe is near {fringe:.3g} MHz, far from the artificial "
        f"detuning of {artificial:.6g} MHz. The qubit may lie beyond the detuned drive, and zz "
        "then has the other sign. Tune the drive, or sweep the artificial detuning."
    )
    return [Notice("mirror-frequency", text).about(ZZ)]
