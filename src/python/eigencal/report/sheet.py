"""A plot as plain data: panels at fixed places, with their marks. Lengths are in inches.

`figure.py` makes a matplotlib figure of a sheet, and `picture.py` an SVG for the report.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from eigencal.core.text import printable
from eigencal.report.svg import round_ticks

# Okabe and Ito's, which readers with colour blindness tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
ALARM, GREY = "#d52b00", "#888888"
WIDTH = 9.6
BAND_OPACITY = 0.22
REGIONS = ((0.05, 0.32, 0.25), (0.32, 1.01, 0.65))  # Between two heights, with an opacity.


class Mark(NamedTuple):
    """A band runs from y up to z. Regions have the heights z on the grid of x and y.

    A guide is a dashed level at y, and an upright is a line at x. Both cross the whole panel.
    """

    kind: Literal["line", "dots", "crosses", "band", "regions", "guide", "upright"]
    x: Any = ()
    y: Any = ()
    colour: str = GREY
    size: float = 0.8  # In points: a line's width, or twice a dot's.
    z: Any = ()


@dataclass
class Scale:
    """An end that is None follows the marks. `names` label the places 0, 1 and so on."""

    label: str = ""
    ticks: int = 5
    log: bool = False
    first: float | None = None
    last: float | None = None
    names: Sequence[str] = ()
    is_shown: bool = True
    margin: float = 0.05
    label_gap: float = 0.68  # From an upright axis.


@dataclass
class Panel:
    left: float
    top: float
    width: float
    height: float
    title: str = ""
    across: Scale = field(default_factory=Scale)
    up: Scale | None = None  # Without one there is no upright axis, and zero is at the bottom.
    marks: list[Mark] = field(default_factory=list)
    key: Sequence[str] = ()  # Which colour is which.
    note: str = ""  # Over the right corner.

    @property
    def up_scale(self) -> Scale:
        return self.up or Scale(first=0.0, is_shown=False)

    def add(self, *mark: Any, **details: Any) -> None:
        self.marks.append(Mark(*mark, **details))


@dataclass
class Sheet:
    """`remarks` say what was left out, and why. Without panels, they are all that it shows."""

    height: float
    width: float = WIDTH
    remarks: list[str] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    key: Sequence[str] = ()

    def panel(self, left: float, top: float, width: float, height: float, title: str = "") -> Panel:
        self.panels.append(Panel(left, top, width, height, title))
        return self.panels[-1]


def saying(remarks: Sequence[str]) -> Sheet:
    """In place of a plot that this fit does not have."""
    return Sheet(0.3 + 0.18 * len(wrapped(remarks)), remarks=list(remarks))


def wrapped(remarks: Sequence[str]) -> list[str]:
    return [line for each in remarks for line in textwrap.wrap(short(each, 400), 130)]


def short(words: str, most: int = 60) -> str:
    shown = printable(words)
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"


def key_labels(labels: Sequence[str]) -> list[str]:
    return [short(each, max(14, 90 // len(labels))) for each in labels]


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({'µs' if unit == 'us' else unit})" if unit else name


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def tick_places(scale: Scale, first: float, last: float) -> list[float]:
    low, high = sorted([first, last])
    if scale.log:
        decades = np.arange(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        if len(decades) > 1:
            return list(10.0 ** decades[:: -(-len(decades) // (scale.ticks + 1))])
    places = [place for place, _ in round_ticks(low, high, scale.ticks + 1)]
    if len(places) < 2:
        places = [place for place, _ in round_ticks(low, high, 2 * scale.ticks + 1)]
    if _longest(places) < 7:
        return places
    # Long numbers keep clear of the ends, where they would run into the next panel's.
    inner = round_ticks(0.9 * low + 0.1 * high, 0.1 * low + 0.9 * high, scale.ticks + 1)
    places = [place for place, _ in inner]
    return places[:: 2 if len(places) > 2 and _longest(places) > 7 else 1]


def tick_label(value: float) -> str:
    """In full: an offset in the corner is easily missed."""
    return f"{value:z.12g}".replace("-", "−")


def _longest(places: Sequence[float]) -> int:
    return max((len(tick_label(each)) for each in places), default=0)
