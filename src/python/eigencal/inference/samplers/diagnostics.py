"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021).

They equal ArviZ's, and the tests hold them to it. Importing arviz-stats takes longer than a fit.
"""

from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.native import cpp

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
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    ends = np.quantile(draws.reshape(len(draws), -1), [0.05, 0.95], axis=1).T
    results, still = [], np.ptp(draws, axis=(1, 2)) == 0
    for chains, own_ends, is_still in zip(split, ends, still, strict=True):
        if is_still and not still.all():  # It keeps to a value that its prior singles out.
            results.append(Diagnostics(draws[0].size, draws[0].size, 1.0))
            continue
        order = np.argsort(chains, axis=None)
        ess, low, high, r_hat = cpp.diagnose(chains, order, scores, *own_ends, _autocovariance)
        # A value that is singled out can fill both tails.
        tail_ess = float(np.fmin(low, high))
        results.append(Diagnostics(ess, ess if np.isnan(tail_ess) else tail_ess, r_hat))
    return results


def _autocovariance(centred: Array) -> Array:
    """At every lag, averaged over the chains. The kernel asks for it where they mix slowly."""
    length = centred.shape[1]
    spectra = np.fft.rfft(centred, padded := 1 << (2 * length - 1).bit_length())
    return np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), padded)[:length] / length
