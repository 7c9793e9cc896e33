"""The frequencies that stand out in a record, on any grid."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.arrays import quantiles
from eigencal.core.checks import Array

_MOST_CELLS = 2**19
_IN_STEP = 0.7  # The length of the delays' mean phasor, which is 1 on an even grid.


class Line(NamedTuple):
    frequency: float
    lifetime: float  # Of the envelope under which it stands out most.
    power: float  # By how much it would lower the sum of squares.


class _Grid:
    """Delays, each in its cell of an even grid that is fine enough for this frequency."""

    def __init__(self, x: Array, highest: float) -> None:
        since = x - x.min()
        # A few far points add nothing to a fringe, and would make the grid huge.
        self.near = since <= 3 * quantiles(np.sort(since), 0.9)
        self.since = since = since[self.near]
        width, step = (
            max(1 / (16 * highest), since.max() / _MOST_CELLS),
            since.max() / (len(since) - 1),
        )
        if highest * step <= 0.5001 and np.abs(since / step - np.rint(since / step)).max() < 0.02:
            width = step  # An even grid needs no finer one.
        self.cells = np.rint(since / width).astype(int)
        self.size = 1 << int(4 * self.cells.max()).bit_length()
        frequencies = np.fft.rfftfreq(self.size, width)
        self.frequencies = frequencies[: max(2, int(frequencies.searchsorted(highest, "right")))]

    def spectra(self, series: Array, harmonic: int = 1) -> Any:
        cells = harmonic * self.cells
        whole = np.fft.rfft([np.bincount(cells, each) for each in series], self.size)
        return whole[:, : len(self.frequencies)]

    def peaks(
        self,
        under: Callable[[Array], Array],
        band: tuple[float, float],
        lifetimes: Array,
        count: int,
    ) -> list[Line]:
        """`under` gives the powers under each of some envelopes. A long grid takes few at once."""
        frequencies, rows = self.frequencies, max(1, _MOST_CELLS // self.size)
        groups = (lifetimes[k : k + rows, None] for k in range(0, len(lifetimes), rows))
        powers = np.concatenate([under(np.exp(-self.since / each)) for each in groups])
        powers[:, (frequencies < band[0] - frequencies[1]) | (frequencies > band[1])] = 0.0
        walled = np.concatenate([[0.0], powers.max(axis=0), [0.0]])
        peaks = np.flatnonzero((walled[1:-1] > walled[:-2]) & (walled[1:-1] >= walled[2:]))
        return [
            Line(frequencies[k], lifetimes[powers[:, k].argmax()], walled[k + 1])
            for k in peaks[np.argsort(-walled[peaks + 1])[:count]]
        ]


def strongest_lines(
    x: Array, y: Array, band: tuple[float, float], lifetimes: Array, count: int
) -> list[Line]:
    """Within the band, strongest first. `y` has its level taken off."""
    grid = _Grid(x, band[1])

    def under(envelopes: Array) -> Array:
        spectra = grid.spectra(envelopes * y[grid.near])
        return 2 * np.abs(spectra) ** 2 / (envelopes**2).sum(axis=1)[:, None]

    return grid.peaks(under, band, lifetimes, count)


def best_fitting_lines(
    x: Array, y: Array, band: tuple[float, float], lifetimes: Array, count: int
) -> list[Line]:
    """Likewise, by least squares with a free level.

    A plain spectrum takes the delays to fall evenly over a fringe's phases. Crowded ones do not.
    """
    grid = _Grid(x, band[1])
    y = y[grid.near] - y[grid.near].mean()

    def under(envelopes: Array) -> Array:
        along, mean = grid.spectra(envelopes * y), grid.spectra(envelopes) / len(y)
        # Of the complex wave less its mean: the sum of its squared sizes, and that of its squares.
        size = (envelopes**2).sum(axis=1)[:, None] - len(y) * np.abs(mean) ** 2
        skew = grid.spectra(envelopes**2, harmonic=2) - len(y) * mean**2
        gain = size * np.abs(along) ** 2 - (skew.conj() * along**2).real
        return 2 * gain / (size**2 - np.abs(skew) ** 2 + 1e-9 * len(y) ** 2)

    return grid.peaks(under, band, lifetimes, count)


def near_rates(x: Array, lifetime: float, highest: float) -> list[float]:
    """Inverse steps of the even grids that most delays keep to while a fringe lasts, ascending."""
    delays, lifetimes = np.unique(x), np.array([lifetime / 2])
    band = (0.0, max(highest, 1 / float(np.ptp(x))))
    still, *lines = strongest_lines(delays, np.ones(len(delays)), band, lifetimes, len(delays))
    since, rates = delays - delays[0], []
    weights = np.exp(-since / lifetimes)
    for line in (each for each in lines if each.power > _IN_STEP**2 * still.power):
        # Delays that crowd at one point of a grid are in step too, but they make no grid.
        apart = np.unique(np.rint(since * line.frequency), return_index=True)[1]
        rates += [line.frequency] * bool(weights[apart].sum() > _IN_STEP * weights.sum())
    return sorted(rates)
