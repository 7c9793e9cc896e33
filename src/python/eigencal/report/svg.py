"""Small plots as inline SVG, which the style of a batch's pages colours."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from eigencal.report.markup import escaped

Ticks = Sequence[tuple[float, str]]

_LEFT, _RIGHT, _TOP, _BOTTOM, _INSET = 68, 14, 8, 40, 10  # In pixels.


def round_ticks(low: float, high: float, most: int = 6) -> Ticks:
    """At steps of 1, 2 or 5 times a power of ten."""
    if not high > low:
        return [(low, f"{low:.6g}")]
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(k * power for k in (1, 2, 5, 10, 20) if (high - low) / (k * power) <= most)
    places = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return [(each, f"{each:z.10g}") for each in places]


class Plot:
    """Its axes cover `x` and `y`. The page's style colours each mark by its class."""

    def __init__(self, width: int, height: int, x: Any, y: Any) -> None:
        self.width, self.height = width, height
        self.x_range, self.y_range = ((float(np.min(k)), float(np.max(k))) for k in (x, y))
        self.marks: list[str] = []

    def across(self, x: Any) -> Any:
        return _placed(x, self.x_range, _LEFT + _INSET, self.width - _RIGHT - _INSET)

    def down(self, y: Any) -> Any:
        return _placed(y, self.y_range, self.height - _BOTTOM - _INSET, _TOP + _INSET)

    def path(self, x: Any, y: Any, kind: str) -> str:
        return f'<path class="{kind}" d="M{"L".join(self._points(x, y))}"/>'

    def dots(self, x: Any, y: Any, kind: str) -> str:
        """Strokes of no length, with round ends."""
        return f'<path class="dots {kind}" d="M{"h0M".join(self._points(x, y))}h0"/>'

    def drawn(self, title: str, x_label: str, x_ticks: Ticks | None = None) -> str:
        right, bottom = self.width - _RIGHT, self.height - _BOTTOM
        parts = [
            f'<path class="grid" d="M{_LEFT} {self.down(place):.1f}H{right}"/>'
            + _label(_LEFT - 6, self.down(place) + 4, words, "end")
            for place, words in round_ticks(*self.y_range)
        ]
        parts += [
            f'<path class="axis" d="M{self.across(place):.1f} {bottom}v4"/>'
            + _label(self.across(place), bottom + 17, words)
            for place, words in (round_ticks(*self.x_range, 10) if x_ticks is None else x_ticks)
        ]
        parts.append(f'<path class="axis" d="M{_LEFT} {_TOP}V{bottom}H{right}"/>')
        parts.append(_label((_LEFT + right) / 2, bottom + 34, x_label))
        size = f'width="{self.width}" viewBox="0 0 {self.width} {self.height}"'
        return f'<svg {size} aria-label="{escaped(title)}">{"".join(parts + self.marks)}</svg>'

    def _points(self, x: Any, y: Any) -> list[str]:
        return [f"{a:.1f} {b:.1f}" for a, b in zip(self.across(x), self.down(y), strict=True)]


def _placed(values: Any, limits: tuple[float, float], first: float, last: float) -> Any:
    offsets, span = np.asarray(values, float) - limits[0], limits[1] - limits[0]
    return first + (last - first) * (offsets / span if span else offsets * 0 + 0.5)


def _label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escaped(words)}</text>'
