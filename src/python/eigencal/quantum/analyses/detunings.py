"""A Ramsey at several artificial detunings: one joint fit, which gives the detuning its sign."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from eigencal.core.checks import Array, as_choice
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior, Uniform
from eigencal.core.stored import stored
from eigencal.problem.experiment import experiment_of
from eigencal.problem.problem import Problem
from eigencal.quantum import checks
from eigencal.quantum.analyses import fringe
from eigencal.quantum.analyses.ramsey import RESONANT, RamseyAnalysis
from eigencal.quantum.analyses.signal import CONSTANT, SIGNAL_FIELDS
from eigencal.quantum.analyses.spectrum import near_rates, strongest_lines
from eigencal.quantum.analyses.trials import ANY_STRETCH
from eigencal.quantum.device.noise import Device
from eigencal.quantum.frequencies import is_even
from eigencal.quantum.quantities import frequency_name
from eigencal.search.least_squares import LeastSquares

ZZ = "zz"
_SIZE = "ramsey.artificial_detuning"
_OF_EACH_STATE = ("lifetime", "cosine", "sine", "offset")
_FEWEST_POINTS = 5
_RIVAL_POWER, _MOST_CELLS = 0.7, 4_000_000
_TIED_POWER = 0.95  # The spectrum's grid alone parts a line and its alias by up to this much.


@stored("detuned-ramsey", SIGNAL_FIELDS)
@dataclass(frozen=True, kw_only=True)
class DetunedRamsey(fringe.Fringe):
    """Its frequency has a sign: the artificial detuning, less the resonant one."""

    def phase_times(self, t: Array) -> Array:
        return t

    def drifting_parameters(self) -> tuple[str, ...]:
        return (ZZ,) if ZZ in self.terms("frequency") else (RESONANT,)

    def checks_itself(self, name: str) -> bool:
        return "." in name  # Such a sweep is often much shorter than the decay, by design.

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        return []

    def shapes(self, draws: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        return {"envelope": super().shapes(draws)["envelope"]} if self.terms("stretch") else {}


@stored("detuned-ramsey-with-drive", f"{SIGNAL_FIELDS} transition drive")
@dataclass(frozen=True, kw_only=True)
class WithDrive(DetunedRamsey):
    transition: int
    drive: float

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return {frequency_name(self.transition): self.drive + draws[RESONANT]}


class DetunedRamseyAnalysis(RamseyAnalysis):
    sweeps: tuple[str, ...] = ("detuning", "detuning_signs")

    def problem(self) -> Problem:
        self.signs = self.record.settings.get("detuning_signs", 0 * self.x)
        self.size = self._size() if set(self.signs) == {-1, 1} and not self.detunings.any() else 0.0
        self.detunings = self.size * self.signs if self.size else self.detunings
        if not np.ptp(self.detunings):
            return super().problem()
        has_states = "neighbour" in self.sweeps
        self.states = self.record.settings["neighbour"] if has_states else 0 * self.x
        sweeps = np.column_stack([self.states, self.detunings])
        if (fewest := np.unique(sweeps, axis=0, return_counts=True)[1].min()) < _FEWEST_POINTS:
            raise InputError(
                f"detunings: each needs a sweep of at least {_FEWEST_POINTS} delays, and one has "
                f"{fewest}."
            )
        guesses = [self._guess(*each) for each in self._resonances()]
        first = self._joint(guesses, decays=False)
        fits, space = LeastSquares.of(first), first.space
        minima = []
        for guess in guesses:
            start = [
                u.prior.coordinate(np.array(guess[u.name])) for u in space.unknowns[: fits.size]
            ]
            minima.append(fits.descend(np.array(start)))
        minima.sort(key=lambda each: each.misfit)
        guesses = [dict(zip(space.names, space.values(m.coordinates), strict=True)) for m in minima]
        close = [
            g
            for g, m in zip(guesses, minima, strict=True)
            if m.misfit < minima[0].misfit + fringe.CLOSE
        ]
        if limit := self._limit_of_near_grid(close):
            self.sampling_limit = limit
            return self.problem()
        if self.size:
            self.notices.append(self._of_size(guesses[0].get(RESONANT, 0.0)))
        if decays := guesses[0][self._own("lifetime", 0)] < 2 * self.span:
            lifetime = f"t2star_{self.transition + 1}"
            guesses = [g | {lifetime: g[self._own("lifetime", 0)], "stretch": 1.0} for g in guesses]
        return self._joint(guesses, decays)

    def _limit_of_near_grid(self, rivals: list[dict[str, float]]) -> float | None:
        """The sampling limit of a nearly even sweep, if these fits are each other's aliases."""
        if len(rivals) < 2 or is_even(self.x) or self.stated.keys() & {RESONANT, ZZ}:
            return None
        shifts = np.array([[each[RESONANT], each[RESONANT] + each.get(ZZ, 0.0)] for each in rivals])
        reaches = np.abs(shifts - np.mean(self.band)).max(axis=1)
        lifetime = rivals[0].get(self._own("lifetime", 0), self.span)
        rates = near_rates(self.x, lifetime, 2 * min(reaches.max(), 0.99 * self.sampling_limit))
        return next((rate / 2 for rate in rates if rate / 2 > reaches.min()), None)

    def _size(self) -> float:
        """Of a detuning that is swept in sign alone. It is taken to exceed the resonant one."""
        band, lifetimes = (0.0, self.sampling_limit), self.span * np.array([0.3, 3.0])
        y = (self.y - self.mean) * self.weights
        total = 0.0
        for own in (self.signs > 0, self.signs < 0):
            lines = strongest_lines(self.x[own], y[own], band, lifetimes, 4)
            tied = [each.frequency for each in lines if each.power > _TIED_POWER * lines[0].power]
            total += min(tied, default=0.0)
        return max(total / 2, 0.1 / self.span)

    def _of_size(self, resonant: float) -> Notice:
        """The two fringes stay the same if the artificial and the resonant detuning swap sizes."""
        text = (
            "The file gives only the signs of the artificial detuning. Its size is fitted, and is "
            f"taken to be larger than the resonant detuning: about {self.size:.3g} MHz. If it was "
            f"{abs(resonant):.3g} MHz, then {RESONANT} is {np.copysign(self.size, resonant):.3g} "
            "MHz, which fits just as well. State its size, with detunings= or "
            "--artificial-detuning."
        )
        # Nobody chooses an artificial detuning that gives less than one turn in the whole record.
        code = "mirror-frequency" if abs(resonant) * self.span > 1 else "detuning-sign"
        return Notice(code, text).about(RESONANT, frequency_name(self.transition), _SIZE)

    def _own(self, argument: str, state: float) -> str:
        return f"ramsey.{argument}{'_excited' if state else ''}"

    def _resonances(self) -> list[tuple[float, ...]]:
        """The likely resonant detunings, one for each state of the neighbour."""
        limit, middle = self.sampling_limit, float(np.mean(np.unique(self.detunings)))
        self.band, found = (middle - limit, middle + limit), []
        for state in np.unique(self.states):
            own = (self.states == state) & (self.weights > 0)
            t, y = self.x[own], self.y[own] - self.y[own].mean()
            grid = np.linspace(
                *self.band, int(min(16 * limit * self.span, _MOST_CELLS / len(t))) + 3
            )
            turned = y * np.exp(-2j * np.pi * self.detunings[own] * t)
            powers = np.abs(np.einsum("ij,j", np.exp(2j * np.pi * np.outer(grid, t)), turned)) ** 2
            walled = np.pad(powers, 1)
            is_peak = (powers > walled[:-2]) & (powers >= walled[2:])
            peaks = np.flatnonzero(is_peak & (powers > _RIVAL_POWER * powers.max()))
            found.append(grid[peaks[np.argsort(-powers[peaks])[:3]]])
            if not checks.stands_out(y, max(y @ y - 2 * powers.max() / len(y), 0.0), len(grid)):
                self.notices.append(checks.NO_FRINGE)
        return list(product(*found))

    def _guess(self, *resonances: float) -> dict[str, float]:
        guess = {RESONANT: resonances[0], ZZ: resonances[-1] - resonances[0], "ramsey.lag": 0.0}
        for state in range(len(resonances)):
            starts = (self.span, 0.0, 0.0, self.mean)
            guess |= {self._own(k, state): v for k, v in zip(_OF_EACH_STATE, starts, strict=True)}
        return guess | {"stretch": 1.0, _SIZE: self.size}

    def _joint(self, guesses: list[dict[str, float]], decays: bool) -> Problem:
        """One experiment for each sweep. `decays` says that the record shows the fringe's decay."""
        usual: dict[str, Any] = fringe.fringe_priors(self) | {"lifetime": self.lifetime}
        priors: dict[str, Any] = {RESONANT: Uniform(*self.band)}
        if self.states.any():
            priors = {ZZ: Uniform(-np.ptp(self.band), np.ptp(self.band))} | priors
        # A pulse's own length adds to each delay.
        shared = {"origin": {"ramsey.lag": -1.0}, "stretch": {"stretch": 1.0} if decays else 1.0}
        priors["ramsey.lag"] = Uniform(-0.05 * self.span, 0.05 * self.span)
        priors |= {"stretch": self.stretch or ANY_STRETCH} if decays else {}
        priors |= {_SIZE: Uniform(0.5 * self.size, 1.5 * self.size)} if self.size else {}
        formulas = {}
        for state in np.unique(self.states):
            names = {argument: self._own(argument, state) for argument in _OF_EACH_STATE}
            if decays and not state:
                names["lifetime"] = f"t2star_{self.transition + 1}"
            priors |= {name: usual[argument] for argument, name in names.items()}
            formulas[state] = shared | {argument: {name: 1.0} for argument, name in names.items()}
        for name in self.stated if decays else self.stated.keys() & priors.keys():
            priors[as_choice(name, "priors", priors)] = self.stated[name]
        own = {k: each for k, each in priors.items() if "." in k and isinstance(each, Prior)}
        experiments, whole = (
            list[Any](),
            replace(self.record, suspects=1.0 - self.weights, settings={}),
        )
        signal: Any = DetunedRamsey
        if self.drive is not None:
            signal = partial(WithDrive, transition=self.transition, drive=self.drive)
        for state, detuning in np.unique(np.column_stack([self.states, self.detunings]), axis=0):
            record = whole.take((self.states == state) & (self.detunings == detuning))
            frequency = {CONSTANT: detuning, RESONANT: -1.0} | ({ZZ: -1.0} if state else {})
            name = f"at {detuning:.8g} MHz" + f", neighbour in {state:.0f}" * bool(
                self.states.any()
            )
            if self.size:
                frequency = {_SIZE: np.sign(detuning), RESONANT: -1.0}
                name = "positive" if detuning > 0 else "negative"
            model = signal(
                name=name,
                arguments=formulas[state] | {"frequency": frequency},
                priors=own,
                signal_unit=record.y_unit,
                guesses=() if experiments else tuple(guesses),
            )
            # Each sweep may have a frequency of its own, as far as the sweeps disagree.
            held = {"sigma": 0.0, "drift_length": float(len(whole)), "shot_share": 0.0}
            noise_model = Device.from_keys(model, record, signal_range=self.range, **held)
            experiments.append(experiment_of(noise_model, name))
        return Problem(experiments, priors, list(dict.fromkeys(self.notices)), whole.source)
