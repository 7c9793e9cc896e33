"""The `device` filter against dense Gaussians, quadrature and the full Lindblad model."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import linalg, stats

import eigencal as ec
from eigencal.native import cpp

DEVICE = ec.quantum.Transmon(3448.646, 3240.100, 3240.399, 258.39, 100.79, 21.0, 19.0)
PROTOCOLS = [
    ec.quantum.Ramsey(0, 3447.6698, 0.152),
    ec.quantum.Ramsey(1, 3239.2576, 0.152, prepare_drive=3448.646),
]
BAD_SHARE = 0.01
ALPHA = np.array([0.02, 0.03, 1.5, 0.002, 6.0])  # noise, sigma, tau, drift, drift_length
STILL = ALPHA * [1, 1, 1, 0, 1]


def record(n, signal_range=1.0, **changes):
    """The noise model of unsorted delays with a repeat, and rows with gaps."""
    generator = np.random.default_rng(n)
    t = generator.uniform(0, 10, n)
    t[n // 2] = t[n // 2 - 1]
    device = ec.quantum.experiment(PROTOCOLS[0], t, np.full(n, 0.5)).noise_model
    rows = generator.integers(1, 4, n).cumsum()
    return changed(replace(device, signal_range=signal_range), rows=rows, **changes)


def changed(device, **columns):
    arrays = {name: np.array(each, float, ndmin=1) for name, each in columns.items()}
    return replace(device, record=replace(device.record, **arrays))


def likelihood(device, y=None):
    return (device if y is None else changed(device, y=y)).likelihood("full", ALPHA)


def fringe(t):
    cosine, sine = 0.4 * np.cos(6 * t), -0.4 * np.sin(6 * t)
    return np.array([0.5 + cosine, cosine, sine])


class Dense:
    """The model linearised in the drift, and data whose innovations all count in full."""

    def __init__(self, experiment, alpha):
        noise, sigma, tau, drift, length = alpha
        n, self.prediction = len(experiment.record.x), fringe(experiment.record.x)
        signal, _, slope = self.prediction
        # The discrepancy forgets with the distance that t has travelled, in the order measured.
        path = np.abs(np.diff(experiment.record.x, prepend=0)).cumsum()
        prior = linalg.block_diag(
            drift**2
            * np.exp(-np.abs(experiment.record.rows[:, None] - experiment.record.rows) / length),
            sigma**2 * np.exp(-np.abs(path[:, None] - path) / (2 * tau)),
        )
        design = np.hstack([np.diag(2 * np.pi * experiment._phase_times * slope), np.eye(n)])
        white = np.full(n, noise**2)
        if experiment.record.shots is not None:
            white += signal * (1 - signal) / experiment.record.shots + experiment.record.shots**-2.0
        if experiment.record.errors is not None:
            white += experiment.record.errors**2
        self.covariance = design @ prior @ design.T + np.diag(white)
        self.factor = np.linalg.cholesky(self.covariance)
        self.whitened = np.random.default_rng(1).uniform(-2, 2, n)
        self.y = signal + self.factor @ self.whitened
        gain = np.linalg.solve(self.covariance, design @ prior).T
        self.state_mean = gain @ (self.y - signal)
        self.state_covariance = prior - gain @ design @ prior

    def log_gaussian(self):
        return stats.multivariate_normal(self.prediction[0], self.covariance).logpdf(self.y)

    def log_mixture(self, signal_range=1.0):
        good = stats.norm.pdf(self.whitened) / np.diag(self.factor)
        return np.log((1 - BAD_SHARE) * good + BAD_SHARE / signal_range).sum()


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 50])
@pytest.mark.parametrize("known", [None, "shots", "errors"])
def test_without_drift_it_is_a_dense_gaussian_mixed_with_bad_points(n, known):
    columns = {"shots": np.linspace(50, 900, n), "errors": np.linspace(0.01, 0.02, n)}
    known = {known: columns[known]} if known else {}
    experiment = record(n, signal_range=2.0, **known)
    dense = Dense(experiment, STILL)
    ours = likelihood(experiment, dense.y)
    assert ours.whiten(STILL, dense.prediction) == pytest.approx(dense.whitened, abs=1e-10)
    assert ours.evaluate(STILL, dense.prediction) == pytest.approx(dense.log_mixture(2), abs=1e-9)
    # Bad points that are spread very thinly leave only their share behind.
    thin = likelihood(replace(experiment, signal_range=1e30), dense.y)
    expected = dense.log_gaussian() + n * np.log1p(-BAD_SHARE)
    assert thin.evaluate(STILL, dense.prediction) == pytest.approx(expected, abs=1e-9)


def test_without_a_fringe_it_is_the_same_as_without_drift():
    experiment = record(21)
    dense, nothing = Dense(experiment, STILL), np.zeros(21)
    gaps = np.abs(np.diff(experiment.record.x, prepend=0))
    ours = cpp.DeviceLikelihood([dense.y, nothing + 1, gaps, nothing, nothing], 1.0)
    assert ours.evaluate(ALPHA[:3], dense.prediction[0]) == pytest.approx(dense.log_mixture())
    states = ours.smooth(ALPHA[:3], dense.prediction[0], np.zeros((21, 2)))
    assert states.T.ravel() == pytest.approx(dense.state_mean, abs=1e-12)


def shrunk(scale):
    """The noise shrinks with the drift, so that the drift stays as important."""
    return ALPHA * [scale, scale, 1, scale, 1]


@pytest.mark.parametrize("scale", [1e-1, 1e-2, 1e-3, 1e-4])
def test_small_drift_approaches_the_linearised_gaussian(scale):
    experiment, alpha = record(50), shrunk(scale)
    dense = Dense(experiment, alpha)
    ours, expected = likelihood(experiment, dense.y), dense.log_mixture()
    assert abs(ours.evaluate(alpha, dense.prediction) - expected) < 5 * scale
    assert abs(ours.evaluate(alpha * [1, 1, 1, 0, 1], dense.prediction) - expected) > 1


def quadrature(prediction, phase_time, mean, sd):
    """The signal's mean and variance, and its covariance with a Gaussian drift."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    weights, phases = weights / weights.sum(), 2 * np.pi * phase_time * (mean + sd * nodes)
    signal, cosine, sine = prediction
    values = signal - cosine + cosine * np.cos(phases) + sine * np.sin(phases)
    centred = values - weights @ values
    return weights @ values, weights @ centred**2, weights @ (centred * sd * nodes)


def last_moments(experiment, alpha, prediction):
    """The mean and variance expected of the last point, from two of its whitened values."""
    at_zero, at_one = (
        likelihood(experiment, np.append(experiment.record.y[:-1], y)).whiten(alpha, prediction)[-1]
        for y in (0.0, 1.0)
    )
    return -at_zero / (at_one - at_zero), (at_one - at_zero) ** -2


@pytest.mark.parametrize("phase_sd", [0.01, 0.3, 0.7, 0.71, 1.5, 4.0])
@pytest.mark.parametrize("delay", [np.pi / 6, np.pi / 4, 3.3])
def test_the_fringe_moments_match_quadrature(phase_sd, delay):
    experiment = record(1, x=[delay], y=[0.5])
    prediction, phase_time = fringe(experiment.record.x), experiment._phase_times[0]
    alpha = [0.2, 0, 1, phase_sd / (2 * np.pi * phase_time), 1]
    mean, variance, covariance = quadrature(prediction[:, 0], phase_time, 0, alpha[3])
    expected = mean, variance + 0.2**2
    assert last_moments(experiment, alpha, prediction) == pytest.approx(expected, abs=1e-8)
    drift = likelihood(experiment).smooth(alpha, prediction, [0, 0])[0, 0]
    assert drift == pytest.approx(covariance * (0.5 - mean) / expected[1], abs=1e-8)
    # With shots, the law of total variance gives E[p (1 − p)] / shots more.
    expected = mean, expected[1] + (mean - mean**2 - variance) / 20 + 20**-2
    counted = changed(experiment, shots=20)
    assert last_moments(counted, alpha, prediction) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("delay", [1.0, 4.0, 7.0, 12.0, 20.0])
@pytest.mark.parametrize("first", [0.47, 0.53])
def test_the_moments_hold_at_a_mean_phase_of_several_half_turns(delay, first):
    experiment, alpha = record(2, x=[0.1, delay], y=[first, 0.5]), [1e-3, 0, 1, 0.05, 1e100]
    prediction = np.array([[0.5, 0.7], [0.0, 0.2], [0.4, 0.3]])
    start = likelihood(experiment.take([0]))
    mean, high = (start.smooth(alpha, prediction[:, 0], [z, 0])[0, 0] for z in (0, 1))
    assert abs(mean) > 0.05
    signal, variance, _ = quadrature(
        prediction[:, 1], experiment._phase_times[1], mean, high - mean
    )
    expected = signal, variance + 1e-6
    assert last_moments(experiment, alpha, prediction) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("alpha", "tolerance"), [(STILL, 1e-10), (shrunk(1e-4), 1e-4)])
def test_smoothing_gives_the_dense_conditional(alpha, tolerance):
    experiment, generator = record(10), np.random.default_rng(2)
    dense = Dense(experiment, alpha)
    ours, sizes = likelihood(experiment, dense.y), np.repeat([alpha[3] or 1, alpha[1]], 10)

    def draw(normals):
        return ours.smooth(alpha, dense.prediction, normals).T.ravel() / sizes

    mean, covariance = draw(np.zeros(20)), dense.state_covariance / np.outer(sizes, sizes)
    assert mean == pytest.approx(dense.state_mean / sizes, abs=tolerance)
    # A draw is linear in its normals, so an orthonormal set of them gives the covariance exactly.
    rotation = stats.ortho_group.rvs(20, random_state=generator)
    deviations = np.array([draw(normals) for normals in rotation]) - mean
    assert deviations.T @ deviations == pytest.approx(covariance, abs=tolerance)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=["ramsey01", "ramsey12"])
@pytest.mark.parametrize("levels", [(0,), (1,), (0, 1)], ids=["lower", "upper", "both"])
@pytest.mark.parametrize("shift", [-0.008, 0.003])
def test_the_fringe_rows_give_the_populations_at_a_shifted_frequency(protocol, levels, shift):
    t, levels = np.linspace(0, 10, 201), [protocol.transition + level for level in levels]
    model = ec.quantum.experiment(protocol, t, dict.fromkeys(levels, 0 * t)).model

    def reading(device):
        rows = protocol.populations(device, t)[levels]
        ideal = rows[0] if len(rows) == 1 else (1 + rows[1] - rows[0]) / 2
        return 0.5 + 0.02 + 0.9 * (ideal - 0.5)

    values = asdict(DEVICE) | dict(zip(model.own_priors(), [0.9, 0.02], strict=True))
    del values["dephasing"]
    native = model.bind(t, list(values), 3).owner
    signal, cosine, sine = native.populations(t, list(values.values()))
    assert signal == pytest.approx(reading(DEVICE), abs=1e-10)

    moved = {name: values[name] + shift for name in model.drifting_parameters()}
    expected, phases = reading(replace(DEVICE, **moved)), 2 * np.pi * shift * model.phase_times(t)
    turned = signal - cosine + cosine * np.cos(phases) + sine * np.sin(phases)
    # The rows leave out what the shift does to the pulses.
    assert np.abs(turned - expected).max() < 0.002 * np.abs(signal - expected).max()


@pytest.mark.parametrize("population", [-0.05, 0.0, 1.0, 1.05])
def test_shot_noise_stays_positive_at_the_ends(population):
    moments = last_moments(record(1, shots=1000), [0, 0, 1, 0, 1], [population, 0, 0])
    assert moments == pytest.approx((population, 1e-6), abs=1e-12)


@pytest.mark.parametrize("error", [-0.7, 3.0, 1e100])
@pytest.mark.parametrize("row", [0, 11, 29])
def test_a_wild_point_counts_as_missing(error, row):
    experiment = record(30, x=np.linspace(0.1, 6, 30))
    dense, others = Dense(experiment, ALPHA), np.arange(30) != row
    wild = likelihood(experiment, dense.y + error * ~others)
    missing = likelihood(changed(experiment, y=dense.y).take(others))
    states = wild.smooth(ALPHA, dense.prediction, np.zeros((30, 2)))
    expected = missing.smooth(ALPHA, dense.prediction[:, others], np.zeros((29, 2)))
    assert states[others] == pytest.approx(expected, abs=1e-10)
    expected = missing.evaluate(ALPHA, dense.prediction[:, others]) + np.log(BAD_SHARE)
    assert wild.evaluate(ALPHA, dense.prediction) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("shape", [(6,), (4, 3), (7, 3), (6, 0), (6, 2, 2)])
def test_columns_of_the_wrong_shape_are_refused(shape):
    with pytest.raises(ec.InputError, match="columns"):
        cpp.DeviceLikelihood(np.ones(shape), 1.0)


@pytest.mark.parametrize("size", [0, -1, np.nan, np.inf, 1e300])
def test_an_impossible_range_is_refused(size):
    with pytest.raises(ec.InputError, match="range"):
        cpp.DeviceLikelihood(np.ones((6, 3)), size)


@pytest.mark.parametrize("name", ["t", "y", "errors"])
@pytest.mark.parametrize("values", [[1, np.nan, 3], [1, np.inf, 3], [1, 2]])
def test_a_bad_record_is_refused(name, values):
    with pytest.raises(ec.InputError):
        replace(ec.quantum.experiment(PROTOCOLS[0], [1, 2, 3], [0.5] * 3), **{name: values})


def test_arguments_of_the_wrong_size_are_refused():
    ours, prediction = likelihood(record(5)), fringe(record(5).record.x)
    for call in (ours.evaluate, ours.whiten, lambda *both: ours.smooth(*both, np.zeros(10))):
        with pytest.raises(ec.InputError, match="hyperparameters"):
            call(ALPHA[:3], prediction)
        with pytest.raises(ec.InputError, match="prediction"):
            call(ALPHA, prediction[0])
    with pytest.raises(ec.InputError, match="normals"):
        ours.smooth(ALPHA, prediction, np.zeros(5))


@pytest.mark.parametrize("index", range(5))
def test_bad_hyperparameters_are_refused_and_leave_no_trace(index):
    ours, prediction = likelihood(record(9)), fringe(record(9).record.x)
    before = ours.evaluate(ALPHA, prediction)
    for value in (np.nan, np.inf, -1e-9, 1e300):
        with pytest.raises(ec.InputError):
            ours.evaluate(np.where(np.arange(5) == index, value, ALPHA), prediction)
    for value in (0.0, 1e-320, 1e3):
        assert np.isfinite(ours.evaluate(np.where(np.arange(5) == index, value, ALPHA), prediction))
    assert ours.evaluate(ALPHA, prediction) == before


def test_no_noise_at_all_is_refused():
    with pytest.raises(ec.InputError, match="singular"):
        likelihood(record(3)).evaluate([0, 0, 1, 0, 1], fringe(record(3).record.x))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_a_wild_prediction_is_refused_or_loses(value):
    experiment = record(9)
    dense = Dense(experiment, ALPHA)
    ours = likelihood(experiment, dense.y)
    sound = ours.evaluate(ALPHA, dense.prediction)
    for place in np.ndindex(3, 9):
        prediction = dense.prediction.copy()
        prediction[place] = value
        try:
            log_value = ours.evaluate(ALPHA, prediction)
        except ec.InputError:
            continue
        assert not log_value >= sound, place
    assert ours.evaluate(ALPHA, dense.prediction) == sound
