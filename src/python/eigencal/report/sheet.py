"""A figure with a fixed grid of panels, whose text is never read as markup.

Layout solvers and automatic placement would cost more than all the drawing. Nothing here touches
pyplot, rcParams or the backend.
"""

import io
import textwrap
import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import get_data_path, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from eigencal.core.text import printable

# Okabe and Ito's, which readers with colour blindness tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
ALARM, GREY = "#d52b00", "#888888"
WIDTH = 9.6  # Inches, like every length here.

_FONT = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_RENDERING = threading.RLock()


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(FT2Font(str(_FONT)).get_charmap())


def plain(words: str, most: int = 60) -> str:
    """With escapes for what the font lacks, and shortened in the middle."""
    shown = "".join(c if ord(c) in _glyphs() else ascii(c)[1:-1] for c in printable(words))
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({'µs' if unit == 'us' else unit})" if unit else name


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


class Sheet(Figure):
    """`remarks` say what was left out, and why."""

    def __init__(self, height: float = 1.0, width: float = WIDTH) -> None:
        super().__init__(figsize=(width, height), dpi=130)
        self.set_layout_engine("none")
        FigureCanvasAgg(self)
        self.remarks: list[str] = []

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        across, down = self.get_size_inches()
        axes = self.add_axes(
            (left / across, 1 - (top + height) / down, width / across, height / down)
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8, length=2.5, pad=2)
        # A stated position spares matplotlib a search for one.
        axes.set_title("", y=1.0)
        axes.xaxis.set_label_coords(0.5, -0.24 / height)
        axes.yaxis.set_label_coords(-0.68 / width, 0.5)
        return axes

    def write(self, left: float, top: float, words: str, **style: Any) -> None:
        across, down = self.get_size_inches()
        self.text(left / across, 1 - top / down, words, **_style(9), **style)

    def key(self, labels: Sequence[str], axes: Axes | None = None) -> None:
        """Which colour is which: over the panel's right corner, or else along the top."""
        handles = [Line2D([], [], color=colour(i), linewidth=3) for i in range(len(labels))]
        place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1)} if axes else {"loc": 1}
        # A legend would drop a label that starts with an underscore, and typeset dollar signs.
        legend = (axes or self).legend(
            handles, ["x"] * len(labels), ncols=6, frameon=False, borderaxespad=0, **place
        )
        for each, label in zip(legend.get_texts(), labels, strict=True):
            each.set(text=plain(label, max(14, 90 // len(labels))), **_style(8))

    def png(self) -> bytes:
        buffer = io.BytesIO()
        with _RENDERING:
            FigureCanvasAgg(self).print_png(buffer, pil_kwargs={"compress_level": 2})
        return buffer.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """A notebook shows plain figures only once pyplot has set it up."""
        return self.png(), {"width": round(96 * self.get_figwidth())}

    def draw(self, renderer: Any) -> None:
        with _RENDERING:
            if rcParams["text.usetex"]:  # In older matplotlib, later ticks do not copy `usetex`.
                for tick in self.findobj(Tick):
                    tick.label1.set_usetex(False)
            super().draw(renderer)


def saying(remarks: Sequence[str]) -> Sheet:
    """In place of a plot that this fit does not have."""
    lines = [line for each in remarks for line in textwrap.wrap(plain(each, 400), 130)]
    sheet = Sheet(0.3 + 0.18 * len(lines))
    sheet.write(0.15, 0.15, "\n".join(lines), va="top")
    sheet.remarks += remarks
    return sheet


def title(axes: Axes, words: str, most: int = 60) -> None:
    axes.set_title(plain(words, most), loc="left", y=1.0, pad=4, **_style(9))


def scale(axis: Axis, label: str = "", ticks: int = 5, log: bool = False, most: int = 60) -> None:
    """Ticks in full: an offset in the corner is easily missed, and powers would be TeX."""
    if log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(
        LogLocator(numticks=ticks + 1) if log else _Ticks(ticks, steps=[1, 2, 5, 10])
    )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_number))
    axis.set_label_text(plain(label, most), **_style(9))
    # Later ticks copy the first.
    axis.majorTicks[0].label1.set(**_style(8))


class _Ticks(MaxNLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Long numbers keep clear of the ends, where they would run into the next panel's."""
        ticks = super().tick_values(vmin, vmax)
        if _longest(ticks) < 7:
            return ticks
        low, high = sorted([0.9 * vmin + 0.1 * vmax, 0.1 * vmin + 0.9 * vmax])
        inside = [each for each in super().tick_values(low, high) if low <= each <= high]
        return inside[:: 2 if len(inside) > 2 and _longest(inside) > 7 else 1]


def _longest(ticks: Sequence[float]) -> int:
    return max(len(_number(each, None)) for each in ticks)


def name_ticks(axis: Axis, places: Sequence[float], names: Sequence[str]) -> None:
    axis.set_ticks(places, [plain(name, 30) for name in names], **_style(8))


def _number(value: float, _: Any) -> str:
    return f"{value:z.12g}".replace("-", "−")


def _style(size: float) -> dict[str, Any]:
    return {"fontproperties": FontProperties(fname=_FONT, size=size), **_TEXT}
