"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021).

They equal ArviZ's, and the tests hold them to it. Importing arviz-stats takes longer than a fit.
"""

from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array

FEWEST_DRAWS = 8


class Diagnostics(NamedTuple):
    ess: float
    tail_ess: float  # Of the 5% and 95% quantiles, whichever is less.
    r_hat: float


def diagnose(draws: Array) -> list[Diagnostics]:
    """For each quantity of `draws`, (quantities, chains, draws). NaN where chains never moved."""
    from scipy.special import ndtri

    half = draws.shape[2] // 2
    if draws.shape[2] < FEWEST_DRAWS:
        return [Diagnostics(np.nan, np.nan, np.nan)] * len(draws)
    count = 2 * draws.shape[1] * half
    # Ties share the mean of their ranks, so ranks come in halves.
    scores = ndtri((np.arange(2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    results, still = [], np.ptp(draws, axis=(1, 2)) == 0
    with np.errstate(invalid="ignore", divide="ignore"):
        for chains, is_still in zip(draws, still, strict=True):
            if is_still and not still.all():  # It keeps to a value that its prior singles out.
                results.append(Diagnostics(chains.size, chains.size, 1.0))
                continue
            split = np.concatenate([chains[:, :half], chains[:, -half:]])
            bulk = scores[_doubled_ranks(split)]
            tails = scores[_doubled_ranks(np.abs(split - np.median(split)))]
            ends = np.quantile(chains, [0.05, 0.95])
            tail_ess = np.fmin.reduce([_ess(1.0 * (split <= end)) for end in ends])
            ess, r_hat = _ess(bulk), max(_r_hat(bulk), _r_hat(tails))
            # A value that is singled out can fill both tails.
            results.append(Diagnostics(ess, ess if np.isnan(tail_ess) else float(tail_ess), r_hat))
    return results


def _doubled_ranks(values: Array) -> np.ndarray:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (2 * np.cumsum(counts) - counts + 1)[inverse].reshape(values.shape)


def _r_hat(chains: Array) -> float:
    length = chains.shape[1]
    between, within = chains.mean(axis=1).var(ddof=1), chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt(between / within + (length - 1) / length))


def _ess(chains: Array) -> float:
    length, means = chains.shape[1], chains.mean(axis=1)
    padded = 1 << (2 * length - 1).bit_length()
    spectra = np.fft.rfft(chains - means[:, None], padded)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    autocovariance = np.fft.irfft(power, padded)[:length] / length
    within = autocovariance[0] * length / (length - 1)
    correlation = 1 - (within - autocovariance) / (autocovariance[0] + means.var(ddof=1))
    if not np.isfinite(correlation).all():
        return np.nan
    correlation[0] = 1.0

    # Geyer: add sums of neighbouring lags while they are positive, and force them to fall.
    pairs = correlation[: 2 * ((length - 1) // 2)].reshape(-1, 2).sum(axis=1)
    kept = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlation[2 * kept], 0.0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
