"""A sheet as SVG. Loading matplotlib and drawing with it would take longer than the fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.report.markup import escaped
from eigencal.report.sheet import (
    BAND_OPACITY,
    REGIONS,
    Mark,
    Panel,
    Scale,
    Sheet,
    colour,
    key_labels,
    tick_label,
    tick_places,
)

_INCH, _POINT = 1000, 14  # In the picture's units, which are fine enough to be whole numbers.
_TICK = 35


def picture(sheet: Sheet) -> str:
    width, height = round(_INCH * sheet.width), round(_INCH * sheet.height)
    parts = [part for panel in sheet.panels for part in _panel(panel)]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" fill="none" '
        'font-family="DejaVu Sans, Verdana, sans-serif" stroke-linejoin="round">'
        f"{''.join(parts)}{_key(sheet.key, width, 150)}</svg>"
    )


class _Axis:
    """Places values between 0 and `length`."""

    def __init__(self, scale: Scale, values: Sequence[Any], length: float) -> None:
        self.scale, self.length = scale, length
        known = self._straight(np.concatenate([[], *map(np.ravel, values)]))
        known = known[np.isfinite(known)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
        margin = scale.margin * (high - low) or 0.05 * abs(low) or 1.0
        self.first = low - margin if scale.first is None else self._straight(scale.first)
        self.last = high + margin if scale.last is None else self._straight(scale.last)

    def _straight(self, values: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.log(values) if self.scale.log else np.asarray(values, float)

    def __call__(self, values: Any) -> Array:
        shares = (self._straight(values) - self.first) / (self.last - self.first)
        return self.length * np.clip(shares, -10, 10)

    def ticks(self) -> list[tuple[float, str]]:
        if not self.scale.is_shown:
            return []
        ends = np.exp([self.first, self.last]) if self.scale.log else (self.first, self.last)
        numbers = [(each, tick_label(each)) for each in tick_places(self.scale, *ends)]
        return [
            (float(self(k)), words) for k, words in list(enumerate(self.scale.names)) or numbers
        ]


def _panel(panel: Panel) -> Iterator[str]:
    left, top, width, height = (
        round(_INCH * k) for k in (panel.left, panel.top, panel.width, panel.height)
    )
    scale = panel.up_scale
    heights = [each.y for each in panel.marks] + [m.z for m in panel.marks if m.kind == "band"]
    across = _Axis(panel.across, [each.x for each in panel.marks], width)
    up = _Axis(scale, heights, height)
    yield f'<g transform="translate({left} {top})">'
    # A picture within the picture cuts the marks off at the panel's edges.
    yield f'<svg width="{width}" height="{height}"><g transform="matrix(1 0 0 -1 0 {height})">'
    for mark in sorted(panel.marks, key=lambda each: each.kind in ("dots", "crosses")):
        yield _mark(mark, across, up)
    yield "</g></svg>"
    frame = f"M0 {0 if panel.up else height}V{height}H{width}"
    for place, words in across.ticks():
        frame += f"M{place:.0f} {height}v{_TICK}"
        yield _text(place, height + 160, words, 8)
    for place, words in up.ticks():
        frame += f"M0 {height - place:.0f}h-{_TICK}"
        yield _text(-2 * _TICK, height - place + 40, words, 8, "end")
    yield _stroke(frame, "#000", 0.8)
    yield _text(width / 2, height + 340, panel.across.label * panel.across.is_shown)
    label = _text(-height / 2, -_INCH * scale.label_gap - 30, scale.label * scale.is_shown)
    yield f'<g transform="rotate(-90)">{label}</g>'
    yield _text(0, -60, panel.title, anchor="start") + _text(width, -60, panel.note, anchor="end")
    yield _key(panel.key, width, -60) + "</g>"


def _mark(mark: Mark, across: _Axis, up: _Axis) -> str:
    kind, x, y, shade, size, z = mark
    if kind == "guide":
        level = f"M0 {up(y):.0f}H{across.length}"
        return _stroke(level, shade, size, ' stroke-dasharray="42 18"')
    if kind == "upright":
        return _stroke(f"M{across(x):.0f} 0V{up.length}", shade, size)
    if kind == "band":
        edge = np.append(up(y), up(z)[::-1])
        return _fill(_path(np.append(across(x), across(x)[::-1]), edge), shade, BAND_OPACITY)
    if kind == "regions":
        return _regions(across(x), up(y), z, shade)
    if kind == "dots":  # Strokes of no length, with round ends.
        dots = _path(across(x), up(y), "h0", "M")
        return _stroke(dots, shade, size / 2, ' stroke-linecap="round"')
    if kind == "crosses":
        return _stroke(_path(across(x), up(y), "m-40-40l80 80m0-80l-80 80", "M"), shade, 1.0)
    return _stroke(_path(across(x), up(y)), shade, size)


def _regions(x: Array, y: Array, heights: Array, shade: str) -> str:
    from contourpy import contour_generator

    contours: Any = contour_generator(x, y, heights, fill_type="OuterOffset")
    parts = []
    for low, high, opacity in REGIONS:
        rings = [
            _path(*ring.T) + "Z"
            for points, starts in zip(*contours.filled(low, high), strict=True)
            for ring in np.split(points, starts[1:-1])
        ]
        parts.append(_fill("".join(rings), shade, opacity))
    return "".join(parts)


def _path(x: Array, y: Array, suffix: str = "", joint: str = "L") -> str:
    points = np.column_stack([x, y])
    points = np.rint(points[np.isfinite(points).all(axis=1)]).astype(int).tolist()
    return "M" * bool(points) + joint.join([f"{a} {b}{suffix}" for a, b in points])


def _stroke(path: str, shade: str, points: float, more: str = "") -> str:
    return f'<path d="{path}" stroke="{shade}" stroke-width="{_POINT * points:.0f}"{more}/>'


def _fill(path: str, shade: str, opacity: float) -> str:
    return f'<path d="{path}" fill="{shade}" fill-opacity="{opacity}" fill-rule="evenodd"/>'


def _text(x: float, y: float, words: str, points: int = 9, anchor: str = "middle") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-size="{_POINT * points}"'
    return f'<text {place} fill="#000">{escaped(words)}</text>' if words else ""


def _key(labels: Sequence[str], right: float, y: float) -> str:
    spans = [
        f'<tspan dx="150" fill="{colour(index)}">▬ </tspan>{escaped(each)}'
        for index, each in enumerate(key_labels(labels))
    ]
    place = f'x="{right}" y="{y}" text-anchor="end" font-size="{8 * _POINT}"'
    return f'<text {place} fill="#000">{"".join(spans)}</text>' if spans else ""
