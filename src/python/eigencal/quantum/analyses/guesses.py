"""First guesses, from scans in which the linear parameters are solved for."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array

_MOST_POINTS = 4000  # That a scan of lifetimes reads.
_PEAKS = 4


class FringeGuess(NamedTuple):
    squares: float  # Of the residuals.
    lines: tuple[float, ...]
    lifetime: float
    linear: Array  # Cosine, sine and offset.


class DecayGuess(NamedTuple):
    lifetime: float
    start: float
    limit: float
    residuals: Array


def spectral_peaks(x: Array, y: Array, step: float, lifetimes: Array) -> list[float]:
    """The frequencies of the highest peaks, under whichever envelope gives the highest of all."""
    since = x - x.min()
    width = max(step / 8, since.max() / 2**19)
    cells = np.rint(since / width).astype(int)
    size = 1 << int(4 * cells.max()).bit_length()
    frequencies = np.fft.rfftfreq(size, width)
    usable = np.count_nonzero(frequencies <= 0.5 / step)
    spectra = []
    for lifetime in lifetimes:
        envelope = np.exp(-since / lifetime)
        transform = np.fft.rfft(np.bincount(cells, envelope * (y - y.mean())), size)
        spectra.append(np.abs(transform[:usable]) ** 2 / (envelope @ envelope))
    power = np.r_[max(spectra, key=np.max), 0.0]
    peaks = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:]))
    found = frequencies[peaks[np.argsort(-power[peaks])[:_PEAKS]]].tolist()
    return [*found, 0.4 / since.max()]  # Less than a period shows no peak of its own.


def beating_pairs(peaks: list[float], span: float) -> list[tuple[float, ...]]:
    unresolved = [(abs(peaks[0] - half / span), peaks[0] + half / span) for half in (0.3, 0.5, 0.8)]
    return [*(tuple(sorted(pair)) for pair in combinations(peaks, 2)), *unresolved]


def fit_fringe(
    x: Array, y: Array, origin: float, lines: tuple[float, ...], lifetimes: Array
) -> FringeGuess:
    phase = np.pi * (lines[0] + lines[-1]) * (x - origin)
    waves = np.array([np.cos(phase), np.sin(phase)]) * np.cos(np.pi * (lines[-1] - lines[0]) * x)
    guesses = []
    for lifetime in lifetimes:
        design = np.column_stack([*(waves * np.exp((origin - x) / lifetime)), np.ones(len(x))])
        linear: Any = np.linalg.lstsq(design, y, rcond=1e-2)[0]
        guesses.append(FringeGuess(np.sum((y - design @ linear) ** 2), lines, lifetime, linear))
    return min(guesses, key=lambda guess: guess.squares)


def fit_decay(x: Array, y: Array, shortest: float, longest: float) -> DecayGuess:
    """Robustly: a few bad rows at the start would otherwise pass for a fast decay."""
    since, some = x - x.min(), slice(None, None, -(-len(x) // _MOST_POINTS))
    low, high = shortest, longest
    for count in (24, 8, 8):
        lifetimes = np.geomspace(low, high, count)
        scores, scales, limits = _robust_lines(np.exp(-since[some] / lifetimes[:, None]), y[some])
        best = int(scores.argmax())
        low, high = lifetimes[max(best - 1, 0)], lifetimes[min(best + 1, count - 1)]
    lifetime, scale, limit = lifetimes[best], scales[best], limits[best]
    return DecayGuess(lifetime, scale + limit, limit, y - limit - scale * np.exp(-since / lifetime))


def robust_sd(residuals: Array, y: Array) -> Any:
    return 1.48 * np.median(np.abs(residuals), axis=-1, keepdims=True) + 1e-7 * np.ptp(y)


def _robust_lines(shapes: Array, y: Array) -> tuple[Array, Array, Array]:
    """For each row of `shapes`, the log likelihood, slope and intercept of y against it."""
    weights = np.ones(shapes.shape)
    for _ in range(8):
        weights /= weights.sum(axis=1, keepdims=True)
        centre = (weights * shapes).sum(axis=1, keepdims=True)
        weighted = weights * (shapes - centre)
        slopes = weighted @ y / ((weighted * (shapes - centre)).sum(axis=1) + 1e-300)
        intercepts = weights @ y - slopes * centre[:, 0]
        residuals = y - intercepts[:, None] - slopes[:, None] * shapes
        sd = robust_sd(residuals, y)
        weights = 1 / (1 + (residuals / (2.5 * sd)) ** 2)
    densities = 0.4 / sd * np.exp(-0.5 * (residuals / sd) ** 2) + 0.01 / np.ptp(y)
    return np.log(densities).sum(axis=1), slopes, intercepts
