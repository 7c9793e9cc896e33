"""The `device` noise model: shot noise, drift, a discrepancy and bad points, in one filter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from eigencal.core.arrays import distinct, median
from eigencal.core.checks import Array, as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import MEANINGS, Hyperparameter, Role, Setting
from eigencal.core.notices import Notice
from eigencal.core.priors import LogUniform, Prior, Uniform
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.models.base import FRINGE_ROWS, Model
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.noise.base import Findings, NoiseModel, WanderingLevel
from eigencal.noise.binomial import Binomial
from eigencal.quantum.device import checks
from eigencal.quantum.device.shots import known_noise, may_be_population, with_rows_merged

# Of the drift, in cycles over the longest delay: from unseen to a fringe that is washed out.
_DRIFT_CYCLES = (3e-5, 1.0)
_BAD_SURPRISE = 4.5  # Standard deviations. Shot noise gets there once in 150,000 points.
_FEW_COUNTS = 2.0  # Fewer are far from Gaussian, and mostly none.
_APART = 1e9  # Lengths of the record, over which a discrepancy forgets everything.
_LANES, _MOST_POINTS_FOR_LANES = 4, 10**6  # Each set needs a prediction of its own in memory.
_TRACK_DRAWS, _TRACK_POINTS = 64, 500
_NOISE, _SIGMA, _TAU, _DRIFT, _DRIFT_LENGTH = range(5)
_MEANINGS = MEANINGS | {
    "drift": "how far the frequency wanders, as a standard deviation",
    "drift_length": "rows over which the frequency wanders",
    "shot_share": "share of the scatter that shrinks near populations of 0 and 1",
}
_TOO_FAST = Notice(
    "fast-drift",
    "the frequency moves too far between rows for the filter to follow, and the intervals may be "
    "too narrow. Widen them by half, or fit the shorter delays alone.",
)


@stored(
    "device-noise",
    "model record noise sigma tau drift drift_length signal_range shot_share spacing",
)
@dataclass(frozen=True, eq=False)
class Device(NoiseModel):
    """Of a series in the order of measurement. Stated errors stand in for the shot noise.

    I and Q can be a series each. With several inputs there is no discrepancy.
    """

    noise: Setting = None
    sigma: Setting = None  # With tau, of the discrepancy, as in `kernels.Exponential`.
    tau: Setting = None
    drift: Setting = None  # The frequency's standard deviation, in its unit.
    drift_length: Setting = None  # The rows over which its correlation falls to 1/e.
    signal_range: float = 1.0  # The values that a reading can take lie about this far apart.
    shot_share: Setting = 0.0  # Of the noise's variance at a population of ½, if shots are unknown.
    spacing: float | None = None  # Between typical neighbours in t, if not the mean one.

    run_file_keys = ("noise_precision", "sigma_precision", "tau", "drift", "drift_length")
    suits_fixed_steps = False
    combines_series = True

    @classmethod
    def from_keys(cls, model: Model, record: Record, **settings: Any) -> NoiseModel:
        """Suited to the record. With few shots a row, their exact distribution replaces it."""
        # A run file that sets the drift or the discrepancy has asked for this noise model.
        if "signal_range" in settings or not settings.keys() - {"shot_share"}:
            record = with_rows_merged(record)
            if not record.is_gaussian:
                return Binomial(model, record)
        y, unknown = record.y, record.shots is None and record.errors is None
        if unknown and y.ndim == 1 and (record.is_population or may_be_population(y)):
            settings.setdefault("shot_share", 0.0 if "noise" in settings else None)
        gaps = np.diff(distinct(record.x))
        if record.x.ndim > 1:
            settings["sigma"] = 0.0
        elif len(gaps) > 2 and median(gaps) < 0.5 * gaps.mean():
            settings["spacing"] = float(median(gaps))
        return cls(model, record, **settings)

    def __post_init__(self) -> None:
        drifts = () if self._phase_times is None else ("drift", "drift_length")
        for name in ("noise", "sigma", "tau", *drifts, "shot_share"):
            if (setting := getattr(self, name)) is not None:
                high = setting.support[1] if isinstance(setting, Prior) else setting
                if as_number(high, name, finite=False) < 0:
                    raise InputError(f"{name}: expected 0 or more, got {setting}.")

    @cached_property
    def _phase_times(self) -> Array | None:
        return self.model.phase_times(self.record.x)

    @property
    def _spacing(self) -> float:
        return self.spacing or self.record.span / len(self.record) or 1.0

    @cached_property
    def _known_noise(self) -> tuple[Array, Array]:
        return known_noise(self.record)

    @property
    def sets_at_once(self) -> int:
        return _LANES if len(self.record) <= _MOST_POINTS_FOR_LANES else 1

    @property
    def rows(self) -> int:
        return len(self.record.series) if self._phase_times is None else FRINGE_ROWS

    def hyperparameters(self) -> list[Hyperparameter]:
        return list(self._hyperparameters)

    @cached_property
    def _hyperparameters(self) -> list[Hyperparameter]:
        points, size = len(self.record), self.signal_range
        if self._phase_times is None:
            # A slow discrepancy can mimic a decay, so the data must ask for it.
            sigma: Prior = LogUniform(1e-4 * size, 0.3 * size)
            steps = points + 1.0
        else:
            # It has no effect on a fringe, and would only blur the offset.
            sigma, steps = Uniform(1e-7 * size, 0.3 * size), 2 + points / 20
        tau = 1.0 if self.sigma == 0 else LogUniform(self._spacing, steps * self._spacing)
        found = [self._stated_or("noise", Uniform(1e-7 * size, size), "amplitude")]
        found += [
            self._stated_or("sigma", sigma, "amplitude"),
            self._stated_or("tau", tau, "length"),
        ]
        if (phase_times := self._phase_times) is not None:
            sizes = LogUniform(*np.divide(_DRIFT_CYCLES, np.abs(phase_times).max() or 1.0))
            rows = 1.0 if self.drift == 0 else LogUniform(1, points + 1)
            found.append(self._stated_or("drift", sizes, "amplitude", self.model.drift_unit()))
            found.append(self._stated_or("drift_length", rows, "number", "rows"))
        if self.shot_share != 0:
            found.append(self._stated_or("shot_share", Uniform(0, 1), "number"))
        return found

    def _stated_or(self, name: str, weak: Setting, role: Role, unit: str = "") -> Hyperparameter:
        stated = getattr(self, name)
        return Hyperparameter(name, weak if stated is None else stated, role, unit, _MEANINGS[name])

    def wandering_levels(self) -> list[WanderingLevel]:
        model, record = self.model, self.record
        levels = [WanderingLevel(model.level_parameters(), "sigma", "tau", record.span / 4)]
        if self._phase_times is not None:
            frequencies = model.drifting_parameters()
            levels.append(WanderingLevel(frequencies, "drift", "drift_length", len(record) / 2))
        return levels

    def search_weights(self) -> tuple[Array, float, float]:
        suspects = self.record.suspects
        weights = np.ones(self.record.y.shape) - (0.0 if suspects is None else suspects)
        return weights, 1e-7 * self.signal_range, np.inf

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        return cpp.DeviceLikelihood(self._columns, self.signal_range, self.shot_share != 0)

    @cached_property
    def _columns(self) -> Array:
        record, phase_times = self.record, self._phase_times
        gaps = np.tile(
            np.abs(np.diff([record.rows, _along(record.x)], prepend=0)), len(record.series)
        )
        gaps[:, len(record) :: len(record)] = _APART * record.span  # One series follows the other.
        columns = [record.y.ravel(), *gaps, *self._known_noise]
        return np.array(columns if phase_times is None else [*columns, phase_times])

    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        return (
            self.likelihood("full", alpha)
            .pointwise(alpha, prediction)
            .reshape(-1, len(self.record))
        )

    def examine(self, draws: Draws, alpha: Array, prediction: Array) -> Findings:
        bad, shape = self._bad_points(alpha, prediction), self.record.series.shape
        details: dict[str, Any] = {"bad_rows": self.record.rows[bad].astype(int).tolist()}
        notices, fitted = checks.of_outliers(self.record, bad), prediction[: shape[0]]
        plain = self._without_discrepancy(draws)
        per_shot = self._per_shot(plain, self._known_noise[0].reshape(shape))
        quiet = (np.abs(fitted * (1 - fitted)) < _FEW_COUNTS * per_shot).all(axis=0)
        sds = self._variance(fitted, plain, *(k.reshape(shape) for k in self._known_noise)) ** 0.5
        if self.sigma is None or self.sigma == 0:  # Or else the user expects a discrepancy.
            whiten = partial(self._whitened, plain)
            notices += checks.of_departure(self, draws, prediction, whiten, sds, ~(bad | quiet))
        if not self.record.states_noise and len(self.record) >= checks.FEWEST_POINTS:
            notices += checks.of_uneven_noise(self.record, fitted, sds)
        if self._phase_times is not None:
            details["drift_track"] = self._track(draws.some(_TRACK_DRAWS))
            drifts = draws.some(1000).alphas[:, [_DRIFT, _DRIFT_LENGTH]].T
            longest = self._hyperparameters[_DRIFT_LENGTH].setting
            notices += checks.of_slow_drift(self, drifts, longest, prediction, ~bad / sds[0])
            notices += [_TOO_FAST] * self._outruns_filter(alpha, *prediction)
        return Findings(details, notices, bad | quiet)

    def _bad_points(self, alpha: Array, prediction: Array) -> Any:
        """A jump in frequency surprises the filter from one side only, and they do from both."""

        def surprises(model: "Device", predicted: Array) -> Any:
            whitened = model.likelihood("full", alpha).whiten(alpha, predicted)
            return np.abs(whitened).reshape(self.record.series.shape) > _BAD_SURPRISE

        if (bad := surprises(self, prediction)).any():
            bad &= surprises(self.take(slice(None, None, -1)), prediction[:, ::-1])[:, ::-1]
        return bad.any(axis=0)

    def _whitened(self, alpha: Array, y: Array, predictions: Iterable[Array], kept: Any) -> Array:
        columns = np.concatenate([y[None], self._columns[1:]])
        likelihood = cpp.DeviceLikelihood(columns, self.signal_range, self.shot_share != 0)
        return np.array([likelihood.whiten(alpha, each)[kept] for each in predictions])

    def _without_discrepancy(self, draws: Draws) -> Array:
        """A middling α, in which the noise has gained the part that is new at each point."""
        alphas = draws.some(200).alphas.T
        renewed = -np.expm1(-self._spacing / (2 * alphas[_TAU]))
        alpha = median(alphas)
        alpha[_NOISE] = np.sqrt(np.mean(alphas[_NOISE] ** 2 + alphas[_SIGMA] ** 2 * renewed))
        alpha[_SIGMA] = 0.0
        return alpha

    def _outruns_filter(self, alpha: Array, signal: Array, cosine: Array, sine: Array) -> bool:
        """Whether the fringe bends by half the noise within one row's step of the phase."""
        step = 2 * np.pi * alpha[_DRIFT] * np.sqrt(-np.expm1(-2 / alpha[_DRIFT_LENGTH]))
        bend = np.hypot(cosine, sine) * (step * np.asarray(self._phase_times)) ** 2 / np.sqrt(2)
        scatter = self._variance(signal, alpha) + alpha[_SIGMA] ** 2
        return bool(np.mean(bend > 0.5 * np.sqrt(scatter)) > 0.1)

    def _track(self, draws: Draws) -> dict[str, list[float]]:
        """The frequency at each row, less its long-run mean."""
        shown = slice(None, None, -(-len(self.record) // _TRACK_POINTS))
        drifts = np.array(
            [each[shown, 0] for each in self._states(draws, np.random.default_rng(0))]
        )
        return {
            "row": self.record.rows[shown].astype(int).tolist(),
            "mean": drifts.mean(axis=0).tolist(),
            "sd": drifts.std(axis=0).tolist(),
        }

    def _states(self, draws: Draws, generator: np.random.Generator) -> Iterator[Array]:
        """For each draw in turn, the drift and the discrepancy at every value, (y.size, 2)."""
        likelihood, shape = self.likelihood("full", draws.alphas[0]), (self.record.y.size, 2)
        for alpha, prediction in self.predictions(draws):
            yield likelihood.smooth(alpha, prediction, generator.standard_normal(shape))

    def _per_shot(self, alpha: Array, known: Array) -> Array:
        """The inverse of the shots, as stated or as fitted."""
        return known + (0.0 if self.shot_share == 0 else 4 * alpha[_NOISE] ** 2 * alpha[-1])

    def _variance(self, signal: Array, alpha: Array, *known: Array) -> Array:
        """Of the white part of an observation: a usual one, unless its `known` noise is given."""
        per_shot, error = known or median(np.array(self._known_noise))
        noise, share = alpha[_NOISE] ** 2, 0.0 if self.shot_share == 0 else alpha[-1]
        per_shot = self._per_shot(alpha, per_shot)
        return (
            noise * (1 - share)
            + error**2
            + ((signal * (1 - signal)).clip(0.0) + per_shot) * per_shot
        )

    def _signals(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool
    ) -> Array:
        """(draws, series, n). Conditioned, the device is as it was at the nearest delay."""
        measured, places, series = _along(self.record.x), _along(t), len(self.record.series)
        alphas, nearest = draws.alphas.T[:, :, None, None], _nearest(measured, places)
        distances = np.abs(places - measured[nearest]) if conditioned else np.full(len(t), np.inf)
        known = np.zeros((len(draws), series, len(t), 2))
        if conditioned:
            states = self._states(draws, generator)
            known[:] = [each.reshape(series, -1, 2)[:, nearest] for each in states]

        def wander(state: int, size: Array, length: Array) -> Array:
            memory = np.exp(-distances / length)
            paths = _unit_paths(places, length.repeat(series), generator).reshape(known.shape[:3])
            return memory * known[..., state] + size * np.sqrt(1 - memory**2) * paths

        rows = draws.simulate(self.model, t, self.rows)
        signal = rows[:, :series] + wander(1, alphas[_SIGMA], 2 * alphas[_TAU])
        if (phase_times := self.model.phase_times(t)) is not None:
            drift = wander(0, alphas[_DRIFT], alphas[_DRIFT_LENGTH] * self._spacing)
            phase = 2 * np.pi * drift * phase_times
            signal += rows[:, 1:2] * (np.cos(phase) - 1) + rows[:, 2:] * np.sin(phase)
        return signal

    def predict(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool, noise: bool
    ) -> Array:
        signal = self._signals(draws, t, generator, conditioned)
        if noise:
            sd = np.sqrt(self._variance(signal, draws.alphas.T[:, :, None, None]))
            signal += sd * generator.standard_normal(signal.shape)
        return self.like_data(signal, draws, t)

    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        # Each of several sweeps has its own phase, and one band must hold them all.
        one_sweep = len(np.unique(self.record.x)) >= 0.9 * len(self.record)
        curves = self._signals(draws, t, np.random.default_rng(0), one_sweep)
        mean, alpha = curves.mean(axis=0), np.sqrt(np.mean(draws.alphas**2, axis=0))
        return mean, curves.var(axis=0) + self._variance(mean, alpha)


def _along(t: Array) -> Array:
    """The places of the points on a line. Several inputs have only their order."""
    return t if t.ndim == 1 else np.arange(len(t), dtype=float)


def _nearest(measured: Array, t: Array) -> Any:
    order = np.argsort(measured, kind="stable")
    ascending = measured[order]
    return order[np.searchsorted((ascending[1:] + ascending[:-1]) / 2, t)]


def _unit_paths(t: Array, lengths: Array, generator: np.random.Generator) -> Array:
    """An Ornstein-Uhlenbeck path of unit variance along t for each length, (lengths, n)."""
    order = np.argsort(t)
    paths = generator.standard_normal((len(t), len(lengths)))
    for before, after in zip(order[:-1], order[1:], strict=True):
        decay = np.exp((t[before] - t[after]) / lengths)
        paths[after] = decay * paths[before] + np.sqrt(1 - decay**2) * paths[after]
    return paths.T
