"""Users' functions of 3 to 11 parameters on simulated records, which count their calls."""

import numpy as np

import eigencal as ec

T = np.linspace(0, 40, 101)


def decay(t, size, lifetime, level):
    return level + size * np.exp(-t / lifetime)


def line(t, centre, width, height, level):
    return level + height / (1 + ((t - centre) / width) ** 2)


def fringe(t, size, lifetime, f, phase):
    return size * np.exp(-t / lifetime) * np.cos(2 * np.pi * f * t + phase)


def mixture(t, *theta):
    wave = theta[3] * np.cos(2 * np.pi * theta[4] * t + theta[5])
    return decay(t, *theta[:3]) + wave + line(t, *theta[6:9], theta[9] * t)


def peaks(t, level, slope, *parts):
    triples = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    return level + slope * t + sum(h * np.exp(-(((t - c) / w) ** 2) / 2) for h, c, w in triples)


PEAKS = [0.2, 0.005, 1, 8, 1.5, 0.7, 20, 2, 1.2, 31, 1.2]
PEAK_SDS = [0.005, 2e-4, 0.01, 0.02, 0.02, 0.009, 0.03, 0.03, 0.012, 0.014, 0.015]
WINDOWS = [each for k in (0, 13, 26) for each in [(0, 5), (k, k + 13), (0.2, 5)]]
# Each one's function, truth and priors' bounds.
PROBLEMS = {
    "decay": (decay, [1, 10, 0.1], [(0, 5), (0.1, 100), (-1, 1)]),
    "line": (line, [17, 1.5, 1, 0.1], [(0, 40), (0.1, 10), (0, 5), (-1, 1)]),
    "fringe": (fringe, [0.5, 20, 0.31, 1], [(0, 2), (1, 100), (0, 1.2), (-np.pi, np.pi)]),
    "mixture": (
        mixture,
        [1, 6, 0.2, 0.2, 0.4, 1, 25, 1.2, 0.8, 0.005],
        [(0, 5), (1, 30), (-1, 1), (0, 1), (0, 1), (-3, 3), (0, 40), (0.2, 5), (0, 3), (-0.1, 0.1)],
    ),
    "peaks": (peaks, PEAKS, [(-1, 1), (-0.1, 0.1), *WINDOWS]),
    "tight peaks": (
        peaks,
        PEAKS,
        [(each - 6 * sd, each + 6 * sd) for each, sd in zip(PEAKS, PEAK_SDS, strict=True)],
    ),
}


class Counted:
    """`noise` is "white", "gp", or "drift" for a discrepancy that is truly in the record.

    A model that `loops` takes one set at a time.
    """

    def __init__(self, name, noise="white", loops=False, seed=0):
        self.function, truth, bounds = PROBLEMS[name]
        self.loops, self.sets, self.calls = loops, 0, 0
        generator = np.random.default_rng(seed)
        y = self.function(T, *truth) + generator.normal(0, 0.02, len(T))
        if noise == "drift":
            root = np.linalg.cholesky(np.exp(-np.abs(T - T[:, None]) / 6))
            y += 0.03 * root @ generator.standard_normal(len(T))
        kernel = None if noise == "white" else ec.kernels.Exponential()
        self.experiment = ec.Experiment(self.model, T, y, kernel)
        self.priors = {f"p{k}": ec.Uniform(*each) for k, each in enumerate(bounds)}
        self.truth = dict(zip(self.priors, truth, strict=True))
        self.start = {name: 1.01 * each for name, each in self.truth.items()}

    def model(self, t, theta):
        prediction = self.function(t, *(map(float, theta) if self.loops else theta))
        self.sets, self.calls = self.sets + prediction.size // len(t), self.calls + 1
        return prediction
