"""Makes the problem of a bare record: a model, and priors that follow the data's scales."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.core.checks import as_choice, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.priors import LogUniform, Normal, Prior, Uniform
from eigencal.inference.problem import Problem
from eigencal.quantum.analyses import guesses
from eigencal.quantum.analyses.beating import beats
from eigencal.quantum.analyses.cautions import NO_DECAY, NO_FRINGE
from eigencal.quantum.analyses.models import IdealDecay, IdealRabi, IdealRamsey
from eigencal.quantum.analyses.record import Record, prepared, wild_points
from eigencal.quantum.device_noise import DeviceExperiment
from eigencal.quantum.signal import READOUT_ERROR, SignalModel

PROTOCOLS = ("ramsey", "t1", "echo", "rabi")
_LONGEST = 100.0  # Lifetime, in lengths of the record.
_REACH = 3.0  # Of a level or an amplitude, in ranges of the signal.
_FEWEST_TO_BEAT = 20  # Points.


def bare_problem(
    record: Record, protocol: str, calibration_points: int, transition: int, drive: float | None
) -> Problem:
    as_choice(protocol, "protocol", PROTOCOLS)
    transition = as_count(transition, "transition", 0, 1)
    if drive is not None and protocol != "ramsey":
        raise InputError("drive: only a Ramsey record has a use for it.")
    builder = _Builder(prepared(record, calibration_points), protocol, transition)
    if protocol == "ramsey":
        return builder.ramsey(None if drive is None else as_number(drive, "drive"))
    return builder.rabi() if protocol == "rabi" else builder.decay()


class _Builder:
    def __init__(self, record: Record, protocol: str, transition: int) -> None:
        self.record, self.name, self.transition = record, protocol, transition
        self.suspects, self.notes = wild_points(record.y), list(record.warnings)
        self.x, self.y = record.x[~self.suspects], record.y[~self.suspects]
        self.range, self.origin = float(np.ptp(self.y)), float(record.x.min())
        self.level = Uniform(self.y.min() - _REACH * self.range, self.y.max() + _REACH * self.range)
        self.lifetime = LogUniform(record.step / 2, _LONGEST * record.span)
        self.frequency = Uniform(0.02 / record.span, 0.5 / record.step)

    def decay(self) -> Problem:
        record, name = self.record, self.name
        lifetime = f"{'t1' if name == 't1' else 't2echo'}_{self.transition + 1}"
        guess = guesses.fit_decay(self.x, self.y, *self.lifetime.support)
        good = np.abs(guess.residuals) < 5 * guesses.robust_sd(guess.residuals, self.y)
        if not _stands_out(self.y[good], np.sum(guess.residuals[good] ** 2), trials=10):
            self.notes.append(NO_DECAY)
        self.suspects[~self.suspects] = ~good

        # The last level is well determined whatever the lifetime. The limit need not be.
        span = record.span
        priors: dict[str, Prior] = {f"{name}.start": self.level, f"{name}.end": self.level}
        if record.is_population and guess.lifetime > record.span:
            limit = 0.5 if name == "echo" else float(guess.limit > guess.start)
            span = math.inf
            priors = {f"{name}.start": self.level, f"{name}.offset": Normal(limit, READOUT_ERROR)}
        end = guess.limit + (guess.start - guess.limit) * math.exp(-span / guess.lifetime)
        start = dict(zip([lifetime, *priors], (guess.lifetime, guess.start, end), strict=True))
        model = IdealDecay(**self._shared(priors, [start]), lifetime=lifetime, span=span)
        return self._problem(model, {lifetime: self.lifetime})

    def rabi(self) -> Problem:
        self.origin += self.record.span / 2
        lines, lasting = (f"{self.name}.frequency",), np.array([math.inf])
        peaks = guesses.spectral_peaks(self.x, self.y, self.record.step, lasting)
        shared = self._fringe(lines, None, [(peak,) for peak in peaks], lasting)
        model = IdealRabi(**shared, input_unit=self.record.x_unit)
        return self._problem(model, {lines[0]: self.frequency})

    def ramsey(self, drive: float | None) -> Problem:
        record, lifetime = self.record, f"t2star_{self.transition + 1}"
        lifetimes = np.geomspace(2 * record.step, 5 * record.span, 7)
        peaks = guesses.spectral_peaks(self.x, self.y, record.step, lifetimes[1::2])

        def problem(lines: tuple[str, ...], frequencies: list[tuple[float, ...]]) -> Problem:
            shared = self._fringe(lines, lifetime, frequencies, lifetimes)
            model = IdealRamsey(**shared, transition=self.transition, drive=drive)
            priors = dict.fromkeys(lines, self.frequency)
            return self._problem(model, {**priors, lifetime: self.lifetime})

        plain = problem(("detuning",), [(peak,) for peak in peaks])
        if NO_FRINGE in self.notes or len(self.x) < _FEWEST_TO_BEAT:
            return plain
        lines = (f"{self.name}.low_line", f"{self.name}.high_line")
        beating = problem(lines, guesses.beating_pairs(peaks, record.span))
        return beating if beats(beating, plain) else plain

    def _fringe(
        self, lines: tuple[str, ...], lifetime: str | None, frequencies: list[Any], lifetimes: Any
    ) -> dict[str, Any]:
        fits = [
            guesses.fit_fringe(self.x, self.y, self.origin, each, lifetimes) for each in frequencies
        ]
        fits.sort(key=lambda each: each.squares)
        if len(lines) == 1 and not _stands_out(self.y, fits[0].squares, trials=4 * len(self.x)):
            self.notes.append(NO_FRINGE)
        amplitude = Uniform(-_REACH * self.range, _REACH * self.range)
        priors = {"cosine": amplitude, "sine": amplitude, "offset": self.level}
        priors = {f"{self.name}.{key}": prior for key, prior in priors.items()}
        starts = [
            dict(zip([*lines, *priors], [*each.lines, *each.linear], strict=True))
            | ({lifetime: each.lifetime} if lifetime else {})
            for each in fits[:2]
        ]
        if len(lines) == 2:  # Real pulses take time, and the beat runs during them too.
            lag = f"{self.name}.lag"
            priors[lag] = Uniform(-0.1 * self.record.span, 0.1 * self.record.span)
            starts = [each | {lag: 0.0} for each in starts]
        return self._shared(priors, starts) | {"lines": lines, "lifetime": lifetime}

    def _shared(self, priors: Any, starts: list[dict[str, float]]) -> dict[str, Any]:
        signal = {"priors": priors, "signal_unit": self.record.y_unit}
        return signal | {"name": self.name, "origin": self.origin, "guesses": tuple(starts)}

    def _problem(self, model: SignalModel, priors: dict[str, Prior]) -> Problem:
        record = self.record
        experiment = DeviceExperiment(
            model,
            record.x,
            record.y,
            name=self.name,
            errors=record.errors,
            shots=record.shots,
            rows=record.rows,
            lines=record.lines,
            source=record.source,
            signal_range=self.range,
            suspects=self.suspects.astype(float),
        )
        if isinstance(model, IdealRabi):  # A slow discrepancy would mimic the few periods it has.
            experiment = replace(experiment, tau=LogUniform(record.step / 2, 2 * record.step))
        if isinstance(model, IdealRamsey):  # A slower drift counts as part of today's detuning.
            experiment = replace(experiment, drift_length=LogUniform(1, len(record.x) / 2))
        return Problem(experiment, priors, self.notes, record.source)


def _stands_out(y: Any, squares: float, trials: int) -> bool:
    """Whether a fit gains more over a constant than the best of so many trials would on noise."""
    gain = 0.5 * (len(y) - 4) * math.log(max(len(y) * y.var(), 1e-300) / max(squares, 1e-300))
    return gain > math.log(trials) + 6
