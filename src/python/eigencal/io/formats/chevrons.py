"""A Rabi that is swept with the drive's frequency too. Its trace on resonance is the record."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.io.tables.names import plain
from eigencal.io.tables.table import Column

_LENGTH = re.compile("(mw|rabi|qubit)?(drive|pulse)*(len|length|duration|width)s?")
_DRIVE = re.compile("(mw|qubit|drive|pulse|xy)*(freq|frequency|frequencies|detuning)s?")
# A trace that is detuned by d Rabi frequencies turns faster by d² / 2. This share is about what a
# trace of a few turns and 1,000 shots a point resolves.
_NEGLIGIBLE = 0.003


def on_resonance(record: Record, swept: Column) -> Record:
    """Any other record stays as it is."""
    is_length = swept.is_named(lambda name: _LENGTH.fullmatch(plain(name)) is not None)
    varied = {name: each for name, each in record.settings.items() if np.ptp(each)}
    is_rabi = record.protocol.startswith("rabi") or (is_length and not record.protocol)
    if not (is_rabi and len(varied) == 1 and _DRIVE.fullmatch(plain(name := next(iter(varied))))):
        return record
    frequencies, contrasts = _contrasts(record, varied[name])
    centre, width = _line(frequencies, contrasts)
    kept = frequencies[np.abs(frequencies - centre).argmin() if width else contrasts.argmax()]
    text = f"{record.source}: of {len(frequencies)} values of {name}, only {kept:.10g} is fitted"
    if not width:
        code = "several-sweeps"
        text += (
            ", where the signal swings most. The sweep does not locate the resonance, and off it "
            "the qubit turns faster. Sweep the frequency further to both sides, in finer steps."
        )
    elif (excess := ((kept - centre) / width) ** 2 / 2) > _NEGLIGIBLE:
        code = "several-sweeps"
        text += (
            f". The resonance is near {centre:.7g}, where the qubit turns about {excess:.1%} more "
            "slowly. Measure again there."
        )
    else:
        code, text = "left-out", f"{text}, since it is on resonance."
    settings = {key: each for key, each in record.settings.items() if key != name}
    return replace(record, settings=settings).take(varied[name] == kept).noting(Notice(code, text))


def _contrasts(record: Record, settings: Array) -> tuple[Array, Array]:
    """How far each frequency's trace has swung when the widest has made its first half turn."""
    y = record.y - record.y.mean()
    y = y / (np.abs(y).max() or 1.0)
    y = (y * np.exp(-0.5j * np.angle(np.sum(y**2)))).real  # I and Q, along their line.
    frequencies, trace = np.unique(settings, return_inverse=True)
    order = np.argsort(np.abs(record.x), kind="stable")

    def ranges(kept: Any) -> Array:
        highs, lows = np.full((2, len(frequencies)), np.nan)
        np.fmax.at(highs, trace[kept], y[kept])
        np.fmin.at(lows, trace[kept], y[kept])
        return np.nan_to_num(highs - lows)

    widest = order[trace[order] == ranges(order).argmax()]
    swings = np.maximum.accumulate(y[widest]) - np.minimum.accumulate(y[widest])
    early = np.abs(record.x) <= abs(record.x[widest[(swings >= 0.9 * swings[-1]).argmax()]])
    return frequencies, ranges(early)


def _line(frequencies: Array, contrasts: Array) -> tuple[float, float]:
    """The centre and the half width of the Lorentzian, or a width of 0 if the sweep shows none."""
    peak = int(contrasts.argmax())
    gaps = np.flatnonzero(np.r_[True, contrasts <= 0.3 * contrasts[peak], True]) - 1
    near = slice(gaps[gaps < peak].max() + 1, gaps[gaps > peak].min())
    # Far off resonance a strong pulse has lobes of its own, but none falls so far on both sides.
    sides = contrasts[: peak + 1].min(), contrasts[peak:].min()
    if len(heights := contrasts[near]) < 3 or max(sides) > 0.6 * contrasts[peak]:
        return 0.0, 0.0
    offsets, scale = frequencies[near] - frequencies[peak], np.ptp(frequencies[near])
    design = np.vander(offsets / scale, 3) * heights[:, None] ** 2  # Its inverse is a parabola.
    curvature, slope, level = np.linalg.lstsq(design, heights, rcond=None)[0]
    if curvature <= 0 or (lowest := level - slope**2 / (4 * curvature)) <= 0:
        return 0.0, 0.0
    centre = frequencies[peak] - scale * slope / (2 * curvature)
    return float(centre), float(scale * np.sqrt(lowest / curvature))
