"""Predictions at new inputs."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.limits import PREDICTION_DRAWS
from eigencal.core.memory import require_memory
from eigencal.core.units.carried import carried
from eigencal.noise.base import NoiseModel
from eigencal.results.result import Result


@dataclass(frozen=True, eq=False)
class Prediction:
    """Predictive `draws` at the inputs `t`: (draws, n), or (draws, series, n)."""

    t: Array
    draws: Array

    @property
    def mean(self) -> Array:
        return self.draws.mean(axis=0)

    @property
    def sd(self) -> Array:
        return self.draws.std(axis=0)

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The low and the high edge of the central interval at each input."""
        if not 0 < as_number(level, "level") < 1:
            raise InputError(f"level: expected a probability between 0 and 1, got {level}.")
        ends = [(1 - level) / 2, (1 + level) / 2]
        low, high = np.quantile(self.draws.real, ends, axis=0)
        if np.iscomplexobj(self.draws):  # Of each part.
            low, high = np.array([low, high]) + 1j * np.quantile(self.draws.imag, ends, axis=0)
        return low, high


def _as_inputs(t: ArrayLike, noise_model: NoiseModel) -> Array:
    """In the unit of the data's."""
    unit = noise_model.model.sweep().unit or noise_model.record.carried_unit
    given = as_array(t, "t", (1, 2), unit or None)
    if not unit and (own := carried(t, "t").unit):
        text = f"t is in {own}, and the fit knows no unit of its own t. They are taken to be alike."
        warnings.warn(text, stacklevel=4)
    return given


def predict(
    fit: Result, name: str, t: ArrayLike, conditioned: bool, noise: bool, count: int, seed: int
) -> Prediction:
    generator = np.random.default_rng(as_count(seed, "seed", 0))
    count = PREDICTION_DRAWS.check(as_count(count, "draws"), "draws")
    noise_model, draws = fit.problem.noise_models[name], fit.draws_of(name)
    form, given = noise_model.model.input_form, _as_inputs(t, noise_model)
    t, measured = form.arranged(given), noise_model.record.x
    if t.shape[1:] != measured.shape[1:]:
        shape = form.arranged(measured).shape
        raise InputError(f"t: expected points like the data's {shape}, got {given.shape}.")
    size = 24 * count * len(t) * noise_model.rows
    require_memory(size, f"{count:,} draws at {len(t):,} points", "Ask for fewer draws.")
    chosen = draws[np.resize(generator.permutation(len(draws)), count)]
    predicted = noise_model.predict(chosen, t, generator, conditioned, noise)
    if (errors := noise_model.model.own_errors(t)) is not None and noise_model.is_gaussian:
        predicted += (generator.standard_normal((count, len(errors))) @ errors).reshape(
            predicted.shape
        )
    if noise_model.record.is_complex:
        real, imaginary = np.split(predicted, 2, axis=1)
        predicted = (real + 1j * imaginary)[:, 0 if noise_model.rows == 2 else slice(None)]
    return Prediction(given, predicted)
