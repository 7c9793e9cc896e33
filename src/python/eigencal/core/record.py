"""What was measured: the one type that every file format and every array is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.stored import stored

MARGIN = 0.5  # How far noise and readout correction may take a population outside [0, 1].
_FEW_SHOTS = 30
_ALONG_THE_POINTS = ("y", "errors", "shots", "rows", "lines", "suspects")


@dataclass(frozen=True)
class Claim:
    """What a part of a file says was measured."""

    evidence: str  # Such as 'its name is "echo.csv"'.
    protocols: tuple[str, ...]  # The built-in ones that it can mean.


@stored(
    "record",
    "t=x y errors shots rows lines suspects x_unit y_unit is_population qubit source is_complex",
)
@dataclass(frozen=True, eq=False)
class Record:
    """n points, in the order of measurement."""

    x: Array  # The sweep, (n,) or (n, d). Delays are in µs.
    y: Any  # (n,) or (series, n). I and Q are one complex series.
    errors: Array | None = None  # Stated standard deviations, (n,) or shaped like y.
    shots: Array | None = None  # (n,)
    rows: Array = field(default_factory=lambda: np.zeros(0))  # From 1. Dropped rows leave gaps.
    lines: Array | None = None  # (n,): where each point stands in a text file.
    suspects: Array | None = None  # (n,): 1 for a point that the search should leave out.
    x_unit: str = ""
    y_unit: str = ""
    is_population: bool = False  # Whether y is a fraction of the shots.
    levels: tuple[int, ...] = ()  # Whose populations the series are, if there is one for each.
    calibration: Any = None  # The readings of known states that follow the sweep. NaN if missing.
    qubit: str = ""
    source: str = ""
    notices: tuple[Notice, ...] = ()  # From reading it.
    # What else was swept, (n,) each, by name. These names have a meaning: "detuning", an artificial
    # one in MHz, "neighbour", its state 0 or 1, and "pulses", how many were played in a row.
    settings: Mapping[str, Array] = field(default_factory=dict)
    is_complex: bool = False  # Whether the series are real parts, and then imaginary ones.
    transition: int | None = None  # If the file says which.
    measured_at: str = ""  # In ISO 8601, if the file says when.
    protocol: str = ""  # If the file says which.
    drive: float | None = None  # In MHz, without any artificial detuning, if the file says.
    claims: tuple[Claim, ...] = ()
    level: int | None = None  # Whose population y is, if the file holds the next one's too.
    carried_unit: str = ""  # That x had as a user's array. The model gets its bare numbers.

    def __post_init__(self) -> None:
        if not len(self.rows):
            object.__setattr__(self, "rows", np.arange(1.0, len(self.x) + 1))

    def __len__(self) -> int:
        return len(self.x)

    @property
    def series(self) -> Array:
        """y, always (series, n)."""
        return self.y if self.y.ndim > 1 else self.y[None]

    @cached_property
    def span(self) -> float:
        return float(np.ptp(self.x))

    @property
    def is_gaussian(self) -> bool:
        """Whether a point has shots enough for its noise to be nearly so."""
        return self.shots is None or bool(median(self.shots) >= _FEW_SHOTS)

    @property
    def states_noise(self) -> bool:
        return self.shots is not None or (self.errors is not None and bool(self.errors.any()))

    def take(self, points: Any) -> "Record":
        arrays = {name: getattr(self, name) for name in _ALONG_THE_POINTS}
        taken = {name: each[..., points] for name, each in arrays.items() if each is not None}
        settings = {name: each[points] for name, each in self.settings.items()}
        return replace(self, x=self.x[points], settings=settings, **taken)

    def in_real_parts(self) -> "Record":
        """Complex series become their real parts, and then their imaginary ones."""
        if not np.iscomplexobj(self.y):
            return self
        errors = self.errors
        errors = errors if errors is None or errors.ndim == 1 else np.vstack([errors, errors])
        return replace(self, y=as_real(self.y), errors=errors, is_complex=True)

    def noting(self, *notices: Notice) -> "Record":
        return replace(self, notices=(*self.notices, *notices)) if notices else self


def as_real(y: Any) -> Any:
    """The real parts of all series, and then their imaginary parts."""
    return np.vstack([y.real, y.imag]) if np.iscomplexobj(y) else y
