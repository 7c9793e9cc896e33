"""Brings a laboratory's readings to the signal that a formula describes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigencal.core.arrays import distinct, wild_points
from eigencal.core.errors import InputError
from eigencal.core.limits import require_usable_size
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.quantum.analyses.quadratures import projected
from eigencal.quantum.device.repeats import without_repeats
from eigencal.quantum.device.shots import with_rows_merged, with_shots_recognised

_FEWEST_POINTS = 4
_LARGEST = 1e75  # Of a signal. The filter multiplies its variances.


def prepared(record: Record, keeps_quadratures: bool, keeps_zero: bool) -> Record:
    """Its wild points are marked as suspects."""
    if (
        len(distinct(record.x) if record.x.ndim == 1 else np.unique(record.x, axis=0))
        < _FEWEST_POINTS
    ):
        known = 0 if record.calibration is None else len(record.calibration)
        left = f", less {known} calibration points," if known else ""
        raise InputError(f"{record.source}{left} has fewer than {_FEWEST_POINTS} distinct points.")
    _require_usable_scales(record)
    record, is_complex = without_repeats(record, _FEWEST_POINTS), np.iscomplexobj(record.y)
    if is_complex and not keeps_quadratures:
        record = projected(record, keeps_zero)
    stated_errors = record.errors is not None and record.errors.any()
    if record.shots is not None and (stated_errors or not record.is_population):
        cause = (
            "the stated errors stand for them"
            if stated_errors
            else "the signal is not named as a population"
        )
        notice = Notice("unused-shots", f"{record.source}: the shots are not used, since {cause}.")
        record = replace(record.noting(notice), shots=None)
    record = with_rows_merged(record if is_complex else with_shots_recognised(record))
    return replace(record, suspects=1.0 * wild_points(record.y)).in_real_parts()


def _require_usable_scales(record: Record) -> None:
    y = record.y[~wild_points(record.y)]
    size = np.abs(y - y[0]).max()
    if size <= 1e-12 * np.abs(y).max():
        raise InputError(f"{record.source}: the signal is constant, so there is nothing to fit.")
    require_usable_size(size, f"{record.source}: the signal spans", _LARGEST)
    require_usable_size(record.span, f"{record.source}: the sweep spans")


def one_sweep(record: Record, usable: Sequence[str]) -> Record:
    """Of each further sweep that has no analysis, the plainest setting is kept."""
    if not record.settings:
        return record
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
