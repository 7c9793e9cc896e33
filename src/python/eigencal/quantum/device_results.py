"""What the `device` noise model finds out: the drift's track, bad points, predictions."""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.text import name_numbers
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.findings import Findings, findings
from eigencal.inference.prediction import predictive_draws
from eigencal.quantum.device_noise import DeviceExperiment

_BAD_SURPRISE = 4.5  # Standard deviations. Shot noise gets there once in 150,000 points.
_MOST_BAD = 0.1
_TOO_FAST = (
    "the frequency moves too far between rows for the filter to follow, and the intervals may be "
    "too narrow. Widen them by half, or fit the shorter delays alone."
)
_TRACK_DRAWS, _TRACK_POINTS = 64, 500
_NOISE, _SIGMA, _TAU, _DRIFT, _DRIFT_LENGTH = range(5)


@findings.register
def _findings(experiment: DeviceExperiment, draws: ExperimentDraws) -> Findings:
    assert experiment.rows is not None
    typical = draws.typical()
    bad = bad_points(experiment, typical)
    details: dict[str, Any] = {"bad_rows": experiment.rows[bad].astype(int).tolist()}
    warnings = [_bad_point_warning(experiment, bad)] if bad.any() else []
    if experiment._phase_times is not None:
        details["drift_track"] = _track(experiment, draws.some(_TRACK_DRAWS))
        warnings += [_TOO_FAST] * _outruns_filter(experiment, typical)
    values = dict(zip(draws.problem.priors, draws.thetas.T, strict=True))
    warnings += experiment._signal.cautions(values, experiment.t)
    return Findings(details, [f"{draws.name}: {each}" for each in warnings])


def _bad_point_warning(experiment: DeviceExperiment, bad: Any) -> str:
    assert experiment.rows is not None
    place = name_numbers("row", experiment.rows[bad])
    if experiment.lines is not None:
        place += f" ({name_numbers('line', experiment.lines[bad])} of {experiment.source})"
    warning = f"outliers in {place} lie far from the rest, and carry no weight."
    if bad[-2:].any() and not bad[-8:-4].any():
        count = max(2, 4 - int(bad[-4:].argmax()))
        warning += (
            f" If the last {count} rows are calibration points, leave them out, as with "
            f"--calibration-points {count}."
        )
    if bad.mean() > _MOST_BAD:
        warning += " So many are not isolated faults: the model does not fit. Do not trust it."
    return warning


def _outruns_filter(experiment: DeviceExperiment, typical: ExperimentDraws) -> bool:
    """Whether the fringe bends by half the noise within one row's step of the phase."""
    alpha, ((signal, cosine, sine),) = typical.alphas[0], typical.at_data()
    step = 2 * np.pi * alpha[_DRIFT] * np.sqrt(-np.expm1(-2 / alpha[_DRIFT_LENGTH]))
    bend = np.hypot(cosine, sine) * (step * np.asarray(experiment._phase_times)) ** 2 / np.sqrt(2)
    scatter = noise_variance(experiment, signal, alpha[_NOISE]) + alpha[_SIGMA] ** 2
    return bool(np.mean(bend > 0.5 * np.sqrt(scatter)) > 0.1)


def bad_points(experiment: DeviceExperiment, typical: ExperimentDraws) -> Any:
    """A jump in frequency surprises the filter from one side only, and a bad point from both."""
    alpha, (prediction,) = typical.alphas[0], typical.at_data()
    forward = experiment._likelihood("full", alpha).whiten(alpha, prediction)
    reverse = experiment._subset(slice(None, None, -1))._likelihood("full", alpha)
    backward = reverse.whiten(alpha, prediction[:, ::-1])[::-1]
    return np.minimum(np.abs(forward), np.abs(backward)) > _BAD_SURPRISE


def _track(experiment: DeviceExperiment, draws: ExperimentDraws) -> dict[str, list[float]]:
    """The frequency at each row, less its long-run mean, in MHz."""
    assert experiment.rows is not None
    shown = slice(None, None, -(-len(experiment.t) // _TRACK_POINTS))
    drifts = np.array(
        [each[shown, 0] for each in _states(experiment, draws, np.random.default_rng(0))]
    )
    return {
        "row": experiment.rows[shown].astype(int).tolist(),
        "mean": drifts.mean(axis=0).tolist(),
        "sd": drifts.std(axis=0).tolist(),
    }


def _states(
    experiment: DeviceExperiment, draws: ExperimentDraws, generator: np.random.Generator
) -> Any:
    """For each draw in turn, the drift and the discrepancy at every point, (n, 2)."""
    likelihood = experiment._likelihood("full", draws.alphas[0])
    for batch in draws.batches():
        for alpha, prediction in zip(batch.alphas, batch.at_data(), strict=True):
            normals = generator.standard_normal((len(experiment.t), 2))
            yield likelihood.smooth(alpha, prediction, normals)


@predictive_draws.register
def _predictive_draws(
    experiment: DeviceExperiment,
    draws: ExperimentDraws,
    t: Array,
    generator: np.random.Generator,
    conditioned: bool,
    noise: bool,
) -> Array:
    """Conditioned, the device is as it was when the nearest delay was measured."""
    alphas, nearest = draws.alphas.T[:, :, None], _nearest(experiment.t, t)
    distances = np.abs(t - experiment.t[nearest]) if conditioned else np.full(len(t), np.inf)
    known = np.zeros((len(draws.alphas), len(t), 2))
    if conditioned:
        known[:] = [states[nearest] for states in _states(experiment, draws, generator)]

    def wander(state: int, size: Array, length: Array) -> Array:
        memory = np.exp(-distances / length)
        fresh = size * np.sqrt(1 - memory**2) * _unit_paths(t, length[:, 0], generator)
        return memory * known[..., state] + fresh

    rows = draws.simulate(t, experiment._prediction_rows)
    signal = rows[:, 0] + wander(1, alphas[_SIGMA], 2 * alphas[_TAU])
    if (phase_times := experiment._signal.phase_times(t)) is not None:
        drift = wander(0, alphas[_DRIFT], alphas[_DRIFT_LENGTH] * experiment._spacing)
        phase = 2 * np.pi * drift * phase_times
        signal += rows[:, 1] * (np.cos(phase) - 1) + rows[:, 2] * np.sin(phase)
    if noise:
        signal += np.sqrt(
            noise_variance(experiment, signal, alphas[_NOISE])
        ) * generator.standard_normal(signal.shape)
    return experiment._signal.as_measured(
        signal, lambda model, rows: draws.simulate(t, rows, model)
    )


def noise_variance(experiment: DeviceExperiment, signal: Array, noise: Array) -> Array:
    variance = noise**2 + (0.0 if experiment.errors is None else np.median(experiment.errors) ** 2)
    if experiment.shots is None:
        return variance
    shots = np.median(experiment.shots)
    return variance + ((signal * (1 - signal)).clip(0.0) + 1 / shots) / shots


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
