"""From I and Q to one signal, along the line between the readings of the two states."""

from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.core.arrays import inner, median, point_scatter, robust_sd, wild_points
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import name_numbers

_STRAY = 10.0  # Standard deviations across the line.
_THIN = 0.1  # A line's width over its length. Noise alone is never so lopsided.
_WAVES, _SIGNIFICANT = 4, 18.5  # Noise passes this χ² once in 1,000 records.
_HARMLESS = 0.025  # Of the signal's range. Sound real records move up to 0.02 across the line.


def projected(record: Record, keeps_zero: bool) -> Record:
    """Along the direction of most variance, which calibration points alone give less well."""
    record = _without_strays(record)
    calibration = np.zeros(0) if record.calibration is None else record.calibration
    known = calibration[np.isfinite(calibration)]
    y = np.concatenate([record.y, known])
    is_tame = ~wild_points(y)
    centre, turn = _line(y[is_tame])
    turned, points = (y - centre) * turn, len(record)
    notices = _off_the_line(record.take(is_tame[:points]))
    if keeps_zero:
        signal = (record.y * turn).real * np.copysign(1, (centre * turn).real)
    else:
        rise = turned[-1].real - turned[-2].real
        if not len(known) == len(calibration) == 2 or abs(rise) < abs(y[is_tame] - centre).mean():
            rise = turned[0].real
        signal = turned[:points].real * (1 if rise >= 0 else -1)
    return replace(record, y=signal).noting(*notices)


def _line(y: Any) -> tuple[Any, Any]:
    """Its centre, and the factor that turns it onto the real axis."""
    centre = y.mean()
    return centre, np.exp(-0.5j * np.angle(np.sum((y - centre) ** 2)))


def _without_strays(record: Record) -> Record:
    """A few readings far off the line of the rest, such as a dropped one, would turn the line."""
    y, few = record.y, max(2, len(record) // 20)
    if len(y) < 6 * few:
        return record
    usual = np.argsort(np.abs(y - (median(y.real) + 1j * median(y.imag))))[:-few]
    centre, turn = _line(y[usual])
    along, across = ((y - centre) * turn).real, ((y - centre) * turn).imag
    # Without its farthest points a narrow peak leaves only noise, whose line means nothing.
    tilt = robust_sd(across) / (along[usual].std() + 1e-300)
    doubt = robust_sd(across) + np.abs(along) * tilt / len(usual) ** 0.5
    stray = np.abs(across) > _STRAY * doubt + 1e-9 * np.abs(along).max()
    is_signal = tilt < _THIN or 2 * point_scatter(along) < along[usual].std()
    if not is_signal or not 0 < stray.sum() <= few:
        return record
    text = (
        f"{record.source}: the readings in {name_numbers('row', record.rows[stray])} lie far off "
        "the line in I and Q that the rest follow, and are left out."
    )
    return record.take(~stray).noting(Notice("outliers", text))


def _off_the_line(record: Record) -> list[Notice]:
    """Across the line there should be noise alone, and nothing that changes slowly with time."""
    y, points = record.y - record.y.mean(), len(record)
    if points < 3 * _WAVES:
        return []
    waves = np.cos(np.pi * np.outer(np.arange(1, _WAVES + 1), np.arange(points) + 0.5) / points)
    # Noise that is larger along one axis tilts the line. The steps from row to row show how far.
    squares, shares = np.mean(y**2), []
    for skew in (squares, squares - np.mean(np.diff(y) ** 2) / 2):
        turned = y * np.exp(-0.5j * np.angle(skew))
        slow = inner(waves.T, inner(waves, turned.imag)) * 2 / points
        gain = (points - 2 * _WAVES) * np.log1p(slow.var() / (np.var(turned.imag - slow) + 1e-300))
        shares.append(np.ptp(slow) / np.ptp(turned.real) * (gain > _SIGNIFICANT))
    if min(shares) < _HARMLESS:
        return []
    text = (
        f"{record.source}: I and Q do not lie on a line. They move slowly across it, by "
        f"{shares[-1]:.0%} of the signal's range, and are farthest off near row "
        f"{record.rows[np.abs(slow).argmax()]:.0f}. The readout drifted, or a third level takes "
        "part, and either bends the signal that is fitted. Plot Q against I, and measure again."
    )
    return [Notice("off-line", text)]
