"""Brings a laboratory's readings to the signal that a formula describes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.quantum.shots import with_rows_merged, with_shots_recognised

_FEWEST_POINTS = 8
_WILD = 10.0  # Times the range of the rest.


def prepared(record: Record, keeps_quadratures: bool, keeps_zero: bool) -> Record:
    """Its wild points are marked as suspects."""
    calibration = np.zeros(0) if record.calibration is None else record.calibration
    if len(np.unique(record.x, axis=None if record.x.ndim == 1 else 0)) < _FEWEST_POINTS:
        left = f", less {len(calibration)} calibration points," if len(calibration) else ""
        raise InputError(f"{record.source}{left} has fewer than {_FEWEST_POINTS} distinct points.")
    is_complex, y = np.iscomplexobj(record.y), record.y
    y = _projected(y, calibration, keeps_zero) if is_complex and not keeps_quadratures else y
    if np.abs(y - y[0]).max() <= 1e-12 * np.abs(y).max():
        raise InputError(f"{record.source}: the signal is constant, so there is nothing to fit.")
    stated_errors = record.errors is not None and record.errors.any()
    if record.shots is not None and (stated_errors or not record.is_population):
        cause = (
            "the stated errors stand for them"
            if stated_errors
            else "the signal is not named as a population"
        )
        notice = Notice("unused-shots", f"{record.source}: the shots are not used, since {cause}.")
        record = replace(record.noting(notice), shots=None)
    record = with_rows_merged(replace(record, y=y) if is_complex else with_shots_recognised(record))
    return replace(record, suspects=1.0 * _wild_points(record.y)).in_real_parts()


def one_sweep(record: Record, usable: Sequence[str]) -> Record:
    """Of each further sweep that has no analysis, the plainest setting is kept."""
    for name in record.settings:
        values = np.unique(settings := record.settings[name])
        if name in usable or (len(values) < 2 and (name != "pulses" or values[0] == 1)):
            continue
        played = values[values > 0] if name == "pulses" and values.max() > 0 else values
        kept = played[np.abs(played).argmin()]
        text = f"{record.source}: only {name} = {kept:g} is fitted"
        text += f", of {len(values)} values up to {values.max():g}." if len(values) > 1 else "."
        text += " The results are for that many pulses in a row." * int(
            name == "pulses" and kept > 1
        )
        is_plain = (name, kept) in (("pulses", 1), ("neighbour", 0))
        notice = Notice("left-out" if is_plain else "several-sweeps", text)
        record = record.take(settings == kept).noting(notice)
    return replace(record, settings={k: v for k, v in record.settings.items() if k in usable})


def _wild_points(y: Any) -> Any:
    """Those so far out, such as an instrument's overflow value, that they must set no scale."""
    distances = np.abs(y - (median(y.real) + 1j * median(y.imag)))
    usual = np.sort(distances)[-1 - max(2, len(y) // 50)]
    return distances > 2 * _WILD * usual if usual else np.zeros(len(y), bool)


def _projected(sweep: Any, calibration: Any, keeps_zero: bool) -> Array:
    """Along the direction of most variance, which calibration points alone give less well."""
    known = calibration[np.isfinite(calibration)]
    y = np.concatenate([sweep, known])
    tame = y[~_wild_points(y)]
    centre = tame.mean()
    turn = np.exp(-0.5j * np.angle(np.sum((tame - centre) ** 2)))
    if keeps_zero:
        return (sweep * turn).real * np.copysign(1, (centre * turn).real)
    signal = ((y - centre) * turn).real
    rise = signal[-1] - signal[-2]
    if not len(known) == len(calibration) == 2 or abs(rise) < np.abs(tame - centre).mean():
        rise = signal[0]
    return signal[: len(sweep)] * (1 if rise >= 0 else -1)
