"""The interface of an analysis, and the ideal signals that analyses share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from eigencal.core.checks import Array, as_count
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import LogUniform, Prior, Uniform
from eigencal.core.record import Record
from eigencal.inference.experiment import experiment_of
from eigencal.inference.problem import Problem
from eigencal.models.base import FRINGE_ROWS, BoundModel, Model, Quantity
from eigencal.native import cpp
from eigencal.quantum.analyses import guesses
from eigencal.quantum.analyses.preparation import finest_step, prepared
from eigencal.quantum.checks import NO_FRINGE, stands_out
from eigencal.quantum.device_noise import Device
from eigencal.quantum.quantities import DELAY, QUANTITIES

_LONGEST = 100.0  # Lifetime, in lengths of the record.
_REACH = 3.0  # Of a level or an amplitude, in ranges of the signal.
# A sweep for rival frequencies costs n². A longer record leaves them to the guesses.
_MOST_POINTS_TO_SWEEP = 1000
IDEAL_FIELDS = "name origin priors signal_unit guesses"


@dataclass(frozen=True, kw_only=True)
class Ideal(Model):
    """What ideal pulses on one transition give, with free phase, scale and offset."""

    name: str
    origin: float
    priors: Mapping[str, Any]  # Of the parameters that describe the signal and not the qubit.
    signal_unit: str
    guesses: tuple[Mapping[str, float], ...] = ()

    def own_priors(self) -> dict[str, Any]:
        return dict(self.priors)

    def quantities(self) -> dict[str, Quantity]:
        return QUANTITIES | dict.fromkeys(self.priors, Quantity(self.signal_unit))

    def sweep(self) -> Quantity:
        return DELAY

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        return self.guesses


@dataclass(frozen=True, kw_only=True)
class IdealFringe(Ideal):
    lines: tuple[str, ...]  # One frequency, or the two that beat.
    lifetime: str | None = None

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        lines = (names.index(self.lines[0]), names.index(self.lines[-1]))
        lifetime = -1 if self.lifetime is None else names.index(self.lifetime)
        own = [names.index(name) for name in self.priors]
        fringe = cpp.Fringe(*lines, *own[:3], lifetime, own[-1], self.origin, rows == FRINGE_ROWS)
        return BoundModel(cpp.IDEAL_FRINGE, fringe.address, fringe)

    def resolution(self, name: str, t: Array) -> float:
        swept = name in self.lines and len(t) <= _MOST_POINTS_TO_SWEEP
        return 1 / (4 * float(np.ptp(t))) if swept else math.inf


class Analysis(ABC):
    """For one kind of record: its ideal signal, and priors and guesses that follow the data."""

    name: ClassVar[str]
    axis: ClassVar[Any] = "time"
    takes_drive: ClassVar[bool] = False

    def __init__(self, record: Record, transition: int = 0, drive: float | None = None) -> None:
        if drive is not None and not self.takes_drive:
            raise InputError("drive: only a Ramsey record has a use for it.")
        self.transition, self.drive = as_count(transition, "transition", 0, 1), drive
        self.record = record = prepared(record)
        self.tame: Any = record.suspects == 0
        self.notices = list[Notice](record.notices)
        self.x, self.y, self.step = record.x[self.tame], record.y[self.tame], finest_step(record)
        self.range, self.origin = float(np.ptp(self.y)), float(record.x.min())
        self.level = Uniform(self.y.min() - _REACH * self.range, self.y.max() + _REACH * self.range)
        self.lifetime = LogUniform(self.step / 2, _LONGEST * record.span)
        self.frequency = Uniform(0.02 / record.span, 0.5 / self.step)

    @abstractmethod
    def problem(self) -> Problem: ...

    def fringe_fields(
        self, lines: tuple[str, ...], lifetime: str | None, frequencies: list[Any], lifetimes: Any
    ) -> dict[str, Any]:
        """Of an `IdealFringe` that starts from the best of these frequencies and lifetimes."""
        fits = [guesses.fit_fringe(self.x, self.y, self.origin, f, lifetimes) for f in frequencies]
        fits.sort(key=lambda each: each.squares)
        if len(lines) == 1 and not stands_out(self.y, fits[0].squares, trials=4 * len(self.x)):
            self.notices.append(NO_FRINGE)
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
        return self.fields(priors, starts) | {"lines": lines, "lifetime": lifetime}

    def fields(self, priors: Any, starts: list[dict[str, float]]) -> dict[str, Any]:
        signal = {"priors": priors, "signal_unit": self.record.y_unit}
        return signal | {"name": self.name, "origin": self.origin, "guesses": tuple(starts)}

    def problem_of(self, model: Ideal, priors: dict[str, Prior], **settings: Any) -> Problem:
        record = replace(self.record, suspects=1.0 - self.tame)
        noise_model = Device(model, record, signal_range=self.range, **settings)
        return Problem(experiment_of(noise_model, self.name), priors, self.notices, record.source)
