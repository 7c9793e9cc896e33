"""The frequencies that stand out in a record, on any grid."""

from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import quantiles
from eigencal.core.checks import Array

_MOST_CELLS = 2**19


class Line(NamedTuple):
    frequency: float
    lifetime: float  # Of the envelope under which it stands out most.
    power: float  # By how much it would lower the sum of squares.


def strongest_lines(
    x: Array, y: Array, band: tuple[float, float], lifetimes: Array, count: int
) -> list[Line]:
    """Within the band, strongest first. `y` has its level taken off."""
    since = x - x.min()
    # A few far points add nothing to a fringe, and would make the grid huge.
    near = since <= 3 * quantiles(np.sort(since), 0.9)
    since, y, width = since[near], y[near], max(1 / (16 * band[1]), since[near].max() / _MOST_CELLS)
    step = since.max() / (len(since) - 1)
    if band[1] * step <= 0.5001 and np.abs(since / step - np.rint(since / step)).max() < 0.02:
        width = step  # An even grid needs no finer one.
    cells = np.rint(since / width).astype(int)
    size = 1 << int(4 * cells.max()).bit_length()
    envelopes = np.exp(-since / lifetimes[:, None])
    spectra = np.fft.rfft([np.bincount(cells, each * y) for each in envelopes], size)
    powers = 2 * np.abs(spectra) ** 2 / (envelopes**2).sum(axis=1)[:, None]
    frequencies = np.fft.rfftfreq(size, width)
    powers[:, (frequencies < band[0] - frequencies[1]) | (frequencies > band[1])] = 0.0
    walled = np.concatenate([[0.0], powers.max(axis=0), [0.0]])
    peaks = np.flatnonzero((walled[1:-1] > walled[:-2]) & (walled[1:-1] >= walled[2:]))
    return [
        Line(frequencies[k], lifetimes[powers[:, k].argmax()], walled[k + 1])
        for k in peaks[np.argsort(-walled[peaks + 1])[:count]]
    ]
