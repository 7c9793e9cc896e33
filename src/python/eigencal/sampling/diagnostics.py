"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021).

They equal ArviZ's, and the tests hold them to it. Importing arviz-stats takes longer than a fit.
"""

from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import quantiles
from eigencal.core.checks import Array
from eigencal.native import cpp

FEWEST_DRAWS = 8


class Diagnostics(NamedTuple):
    ess: float
    tail_ess: float  # Of the 5% and 95% quantiles, whichever is less.
    r_hat: float


def diagnose(draws: Array, ascending: Array | None = None) -> list[Diagnostics]:
    """For each quantity of `draws`, (quantities, chains, draws). NaN where chains never moved.

    `ascending` has a row of each one's draws in order, if they have been sorted.
    """
    if draws.shape[2] < FEWEST_DRAWS:
        return [Diagnostics(np.nan, np.nan, np.nan)] * len(draws)
    flat = draws.reshape(len(draws), -1)
    ascending = np.sort(flat) if ascending is None else ascending
    scores = _scores(2 * draws.shape[1] * (draws.shape[2] // 2))
    ends = quantiles(ascending, 0.05, 0.95)
    found = cpp.diagnose(draws, np.argsort(flat), scores, ends, _autocovariance)
    # A value that its prior singles out can fill both tails, or be the only one drawn.
    tails = np.fmin(found[:, 1], found[:, 2])
    found[:, 1] = np.where(np.isnan(tails), found[:, 0], tails)
    if not (still := ascending[:, 0] == ascending[:, -1]).all():
        found[still] = flat.shape[1], flat.shape[1], 0.0, 1.0
    return [Diagnostics(ess, tail_ess, r_hat) for ess, tail_ess, _, r_hat in found.tolist()]


def _scores(count: int) -> Array:
    """Ties share the mean of their ranks, so ranks come in halves."""
    from scipy.special import ndtri

    lower = ndtri((np.arange(count + 2) / 2 - 3 / 8) / (count + 1 / 4))
    return np.concatenate([lower, -lower[count:1:-1]])


def _autocovariance(centred: Array) -> Array:
    """At every lag, averaged over the chains. The kernel asks for it where they mix slowly."""
    length = centred.shape[1]
    spectra = np.fft.rfft(centred, padded := 1 << (2 * length - 1).bit_length())
    return np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), padded)[:length] / length
