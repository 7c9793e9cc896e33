"""What every analysis does with a record, be it built in or a user's own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from eigencal.core.arrays import median, point_scatter
from eigencal.core.checks import Array, as_choice, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.priors import Uniform
from eigencal.core.record import Record
from eigencal.models.base import Model
from eigencal.models.inputs import InputForm
from eigencal.problem.derived import Derived
from eigencal.problem.experiment import experiment_of
from eigencal.problem.problem import Priors, Problem, checked_priors
from eigencal.quantum import checks
from eigencal.quantum.analyses.preparation import (
    one_sweep,
    prepared,
)
from eigencal.quantum.device.noise import Device
from eigencal.quantum.device.shots import FEWEST_TO_LEARN_NOISE

SHAPES = {"auto": None, "exponential": 1.0, "gaussian": 2.0, "stretched": Uniform(0.5, 3.0)}


@dataclass(frozen=True)
class Options:
    """What the user states beside the record and its protocol."""

    transition: int = 0
    drive: float | None = None  # In MHz.
    shape: str = "auto"
    priors: Any = None
    form: InputForm = InputForm()  # Of the sweep, for a user's functions.


NO_OPTIONS = Options()


class Builder(ABC):
    """Makes the problem of one record: it prepares the signal, and adds the device's noise model.

    `weights` are zero at the points that a search should leave out.
    """

    name: str
    sweeps: tuple[str, ...] = ()  # The further ones that it can use.
    takes_drive: ClassVar[bool] = False
    takes_shape: ClassVar[bool] = False
    keeps_quadratures = False  # Or else I and Q are projected on one line,
    keeps_zero = False  # whose zero is their own, or else their centre.

    def __init__(self, record: Record, options: Options = NO_OPTIONS) -> None:
        if options.drive is not None and not self.takes_drive:
            raise InputError("drive: only a Ramsey record has a use for it.")
        if as_choice(options.shape, "shape", SHAPES) != "auto" and not self.takes_shape:
            raise InputError(f'shape: the formula of "{self.name}" is its shape. Leave it out.')
        self.drive = None if options.drive is None else as_number(options.drive, "drive")
        self.transition, stated = as_count(options.transition, "transition", 0, 1), options.priors
        is_empty = isinstance(stated, Mapping | None) and not stated
        self.stated = {} if is_empty else checked_priors(stated)
        self.given = record
        self.record = prepared(
            one_sweep(record, self.sweeps), self.keeps_quadratures, self.keeps_zero
        )
        self.x, self.y, self.notices = self.record.x, self.record.y, list(self.record.notices)
        self.notices += checks.of_few_points(self.record)
        self.weights = 1.0 - np.asarray(self.record.suspects)
        self.range = float(np.ptp(self.y[..., self.weights > 0], axis=-1).max())
        self.noise: dict[str, Any] = {}  # Settings of the noise model.

    @abstractmethod
    def problem(self) -> Problem: ...

    def behaviour(self) -> Any:
        """Whatever decides its results, beside the record and this release of eigencal."""
        return None

    def set_aside_spikes(self, residuals: Array) -> bool:
        """Lone bad points must not pass for a shape. Returns whether there were any."""
        residuals, points = np.atleast_2d(residuals), len(self.x)
        padded = np.hstack([residuals[:, 2:0:-1], residuals, residuals[:, -2:-4:-1]])
        spikes = residuals - median(padded[:, np.arange(points)[:, None] + np.arange(5)])
        sizes = np.minimum(np.abs(spikes), np.abs(residuals))
        limits = 6 * (point_scatter(residuals)[:, None] + 1e-7 * self.range)
        bad = (sizes > limits).any(axis=0) & (self.weights > 0)
        if is_few := 0 < bad.sum() < 0.1 * points and self.record.is_gaussian:
            self.weights = self.weights * ~bad
        return bool(is_few)

    def problem_of(self, model: Model, priors: Priors, derived: Derived | None = None) -> Problem:
        record = replace(self.record, suspects=1.0 - self.weights)
        noise = self.noise
        if len(record) < FEWEST_TO_LEARN_NOISE and record.states_noise:
            noise = noise | {"noise": 0.0, "sigma": 0.0, "tau": 1.0}
        noise_model = Device.from_keys(model, record, signal_range=self.range, **noise)
        if self.stated:
            own = {f"{self.name}.{each.name}": each.name for each in noise_model.hyperparameters()}
            for name in self.stated:
                as_choice(name, "priors", [*priors, *own])
            settings: Any = {own[k]: each for k, each in self.stated.items() if k in own}
            noise_model = replace(noise_model, **settings)
        experiment = experiment_of(noise_model, self.name)
        return Problem(experiment, priors, self.notices, record.source, derived)
