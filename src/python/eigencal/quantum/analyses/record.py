"""Brings a laboratory's readings to one real signal."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigencal.core.checks import Array, as_count
from eigencal.core.errors import InputError

_FEWEST_POINTS = 8
_WILD = 10.0  # Times the range of the rest.


@dataclass(frozen=True, eq=False)
class Record:
    """In the order of measurement. Arrays are (n,), and y is complex until it is prepared."""

    x: Array
    y: Any
    x_unit: str
    y_unit: str
    is_population: bool
    errors: Array | None
    shots: Array | None
    rows: Array
    lines: Array | None
    source: str
    warnings: list[str]

    @property
    def span(self) -> float:
        return float(np.ptp(self.x))

    @property
    def step(self) -> float:
        """The finest common step. Chance neighbours on a random grid do not count."""
        gaps = np.diff(np.unique(self.x))
        gaps = gaps[gaps > 1e-6 * self.span / len(self.x)]
        return float(max(np.quantile(gaps, 0.1, method="higher"), gaps.mean() / 4))


def prepared(record: Record, calibration_points: int) -> Record:
    count, points = as_count(calibration_points, "calibration_points", 0), len(record.x)
    if len(np.unique(record.x[: max(points - count, 0)])) < _FEWEST_POINTS:
        left = f", less {count} calibration points," if count else ""
        raise InputError(f"{record.source}{left} has fewer than {_FEWEST_POINTS} distinct points.")
    if np.iscomplexobj(record.y):
        record = replace(record, y=_projected(record.y, count))
    stated_errors = record.errors is not None and record.errors.any()
    if record.shots is not None and (stated_errors or not record.is_population):
        cause = (
            "the stated errors stand for them"
            if stated_errors
            else "the signal is not named as a population"
        )
        warnings = [*record.warnings, f"{record.source}: the shots are not used, since {cause}."]
        record = replace(record, shots=None, warnings=warnings)
    if record.errors is not None and stated_errors:
        # Stated errors are estimates, and one that is tiny by chance would take over the fit.
        floor = 0.5 * np.median(record.errors[record.errors > 0])
        record = replace(record, errors=np.maximum(record.errors, floor))
    arrays = {name: each for name, each in vars(record).items() if isinstance(each, np.ndarray)}
    kept: dict[str, Any] = {name: each[: points - count] for name, each in arrays.items()}
    if np.ptp(kept["y"]) <= 1e-12 * np.abs(kept["y"]).max():
        raise InputError(f"{record.source}: the signal is constant, so there is nothing to fit.")
    return replace(record, **kept)


def wild_points(y: Any) -> Any:
    """Those so far out, such as an instrument's overflow value, that they must set no scale."""
    distances = np.abs(y - (np.median(y.real) + 1j * np.median(y.imag)))
    usual = np.sort(distances)[-1 - max(2, len(y) // 50)]
    return distances > 2 * _WILD * usual if usual else np.zeros(len(y), bool)


def _projected(y: Any, calibration_points: int) -> Array:
    """Along the direction of most variance, which calibration points alone give less well."""
    tame = y[~wild_points(y)]
    centre = tame.mean()
    signal = ((y - centre) * np.exp(-0.5j * np.angle(np.sum((tame - centre) ** 2)))).real
    rise = signal[-1] - signal[-2]
    if calibration_points != 2 or abs(rise) < np.abs(tame - centre).mean():
        rise = signal[0]
    return signal if rise >= 0 else -signal
