"""What the `device` noise model may have hidden in taking up a fault, and how to say so."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from eigencal.core.arrays import median, quantiles, robust_sd
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior
from eigencal.core.record import Record
from eigencal.core.text import name_numbers
from eigencal.models.draws import Draws
from eigencal.noise.base import NoiseModel

# From observations, predictions and the points to keep: a row of residuals for each prediction.
Whiten = Callable[[Array, Iterable[Array], Any], Array]

FEWEST_POINTS = 12
_MOST_BAD = 0.1
_DRAWS, _MOST_POINTS = 20, 10_000
_MILD, _PULL = 2.0, 1.0  # Standard deviations: of one point, and of a result.
# For the lower 10% points. Simulated fringes whose frequency settles have about 0.1 and 0.5, and
# real ones that wander have lengths under 0.2.
_CLEAR_DRIFT, _SLOW_DRIFT = 0.003, 0.25  # In cycles, and as a share of the longest length.
_BENT = 9.0  # A χ² that noise passes in one record of 300.
_RESOLVED = 0.8  # Of the steps. If fewer differ from zero, rounding hides the noise.
_UNEVEN = 3.0  # Nats over a standard deviation that changes threefold, as a qubit's own can.


def of_outliers(record: Record, bad: Any) -> list[Notice]:
    if not bad.any():
        return []
    place = name_numbers("row", record.rows[bad])
    if record.lines is not None:
        place += f" ({name_numbers('line', record.lines[bad])} of {record.source})"
    text = f"outliers in {place} lie far from the rest, and carry no weight."
    if bad[-2:].any() and not bad[-8:-4].any():
        count = max(2, 4 - int(bad[-4:].argmax()))
        text += (
            f" If the last {count} rows are calibration points, leave them out, as with "
            f"--calibration-points {count}."
        )
    if bad.mean() <= _MOST_BAD:
        return [Notice("outliers", text)]
    text += " So many are not isolated faults: the model does not fit. Do not trust it."
    return [Notice("many-outliers", text)]


def of_departure(
    noise_model: NoiseModel, draws: Draws, fitted: Array, whiten: Whiten, sds: Array, judged: Any
) -> list[Notice]:
    """`fitted` is the typical draw's prediction.

    `whiten` knows no discrepancy, and its noise has these `sds`, shaped like the series.
    """
    from eigencal.quantum.device.departures import strongest_departure

    record, series = noise_model.record, len(noise_model.record.series)
    rows = np.flatnonzero(judged)[:: -(-len(record) // _MOST_POINTS)]
    if len(rows) < FEWEST_POINTS:
        return []
    kept = (rows + len(record) * np.arange(series)[:, None]).ravel()
    levels, some = fitted[:series].ravel(), draws.some(_DRAWS)
    # A fault follows the clock, a wrong shape the sweep, and a readout that bends the signal.
    keys = [levels[kept], *record.x[kept % len(record)].reshape(len(kept), -1).T]
    keys = [each for each in keys if 0 < np.count_nonzero(each[1:] < each[:-1]) < len(each) - 1]
    orders = [np.lexsort([each, kept // len(record)]) for each in keys]
    (residuals,) = whiten(record.y.ravel(), [fitted], kept)
    moves = whiten(levels, (each for _, each in noise_model.predictions(some)), kept)
    usual, free = median(sds := sds.ravel()[kept]), len(draws.names)
    weights = usual / sds
    found = strongest_departure(residuals, moves, free, weights, orders, record.states_noise)
    if found is None:
        return []
    stretch = kept if found.points is None else kept[found.points]
    share = abs(found.shift) * usual / (np.ptp(levels) + 1e-300)
    # The discrepancy is there for a level that wanders a little and moves no result.
    results = [not noise_model.model.is_nuisance(name) for name in draws.names]
    pulls = np.abs(found.followed @ (some.thetas - draws.typical().thetas))[results]
    matters = abs(found.shift) > _MILD or any(pulls > _PULL * draws.thetas[:, results].std(axis=0))
    if not matters or share < noise_model.model.harmless_error:
        return []
    return [_departure_notice(record, found, stretch, share)]


def _departure_notice(record: Record, found: Any, stretch: Any, share: float) -> Notice:
    named = name_numbers("row", np.unique(record.rows[stretch % len(record)]))
    seen = f"it drifted, over {named}," if found.points is None else f"{named} were shifted"
    text = (
        f"the signal departs from the formula by more than its noise, as if {seen} "
        f"{'up' if found.shift > 0 else 'down'} by about {min(share, 1):.0%} of its range. The fit "
        "takes that for a discrepancy, but its cause may have bent the answer too. Look at the "
        "plot of the data. If the reading jumps or drifts, measure again, and if the shape is "
        "real, fit a formula that has it."
    )
    return Notice("unknown-shape", text)


def of_slow_drift(
    noise_model: NoiseModel, drifts: Array, longest: Any, prediction: Array, weights: Array
) -> list[Notice]:
    """`drifts` has draws of its size and its length, and `longest` is the length's setting."""
    if not isinstance(longest, Prior):  # The user has said how it drifts.
        return []
    model, record = noise_model.model, noise_model.record
    times = np.asarray(model.phase_times(record.x))
    size, length = quantiles(np.sort(drifts), 0.1)[:, 0]
    is_slow = (
        size * np.abs(times).max() > _CLEAR_DRIFT and length > _SLOW_DRIFT * longest.support[1]
    )
    if not (is_slow or _bends(record.y, times, prediction, weights)):
        return []
    text = (
        f"the fringe's frequency changes steadily over {name_numbers('row', record.rows)}, so this "
        "record cannot show where it comes to rest. It drifts, or it settles after the first "
        "pulse. Measure again with the delays in random order, which tells the two apart."
    )
    return [Notice("slow-drift", text, model.drifting_parameters())]


def _bends(y: Array, times: Array, prediction: Array, weights: Array) -> bool:
    """Whether the phase curves one way, and does not wander beyond that.

    A curve that is too slight for the drift to be sure of still shifts the frequency.
    """
    if np.count_nonzero(weights) < 3 * FEWEST_POINTS:
        return False
    some = slice(None, None, -(-len(y) // _MOST_POINTS))
    signal, cosine, sine = prediction[:, some]
    powers = np.vander(2 * (times[some] - times.min()) / np.ptp(times) - 1, 8, increasing=True).T
    # What the formula can change comes first, and then the higher powers of the phase.
    design = np.vstack([powers[:2], powers[:3] * cosine, powers * sine]) * weights[some]
    residuals = (y[some] - signal) * weights[some]
    triangle: Any = np.linalg.qr(np.vstack([design, residuals]).T, mode="r")
    bend, _, *wanders, rest = triangle[7:, -1] ** 2
    noise = max(rest / (np.count_nonzero(weights[some]) - len(design)), np.mean(wanders))
    return bool(bend > _BENT * noise)


def of_uneven_noise(record: Record, fitted: Array, sds: Array) -> list[Notice]:
    """If noise grows with the signal, the points that say most can pass for outliers."""
    levels = np.linalg.norm(fitted, axis=0) if record.is_complex else fitted[0]
    # From row to row, so that a smooth misfit drops out.
    y = record.series
    some = (y[:, 1:] != y[:, :-1]).any(axis=0).nonzero()[0]
    if len(some) / (len(record) - 1) < _RESOLVED:
        return []
    some, residuals = some[:: -(-len(record) // 2000)], y - fitted
    steps = ((residuals[:, 1:] - residuals[:, :-1]) / np.hypot(sds[:, 1:], sds[:, :-1]))[:, some]
    levels = (levels[1:] + levels[:-1])[some]
    levels -= levels.min()
    if not (top := levels.max()) or not (size := robust_sd(steps.ravel())):
        return []
    squares, levels = (steps / size) ** 2, levels / top
    trend = (levels - levels.mean()) * (np.minimum(squares, 9).mean(axis=0) - 1)
    if trend.sum() ** 2 < 4 * (trend @ trend):
        return []  # Within two standard deviations of none: the quick answer for most records.
    # The variance is linear in the signal, and this many times as large at its top as at its foot.
    ratios, sizes = 3.0 ** np.arange(-7, 8), 1.2 ** np.arange(-10, 5)
    shapes = 1 + np.outer(ratios - 1, levels)
    trials = np.multiply.outer(sizes, np.sqrt(shapes / median(shapes)[:, None]))[:, :, None]
    heights = np.log(np.exp(-0.5 * squares / trials**2) / trials + 0.02 / squares.max() ** 0.5)
    best = heights.sum(axis=(2, 3)).max(axis=0)
    if best.max() - best[abs(np.log(ratios)) < 2.3].max() < _UNEVEN:
        return []
    row = record.rows[some[levels.argmax() if ratios[best.argmax()] > 1 else levels.argmin()]]
    text = (
        f"the scatter changes with the signal, and is largest near row {row:.0f}. One size of "
        "noise was fitted, so the intervals may be far too narrow. State each point's error: for "
        "counts, it is the square root of the count plus one."
    )
    return [Notice("uneven-noise", text)]
