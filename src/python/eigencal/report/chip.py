"""The page of a whole chip: every qubit's verdict, and each of its values over the repeats."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from eigencal.core.text import in_natural_order
from eigencal.report import table
from eigencal.report.markup import escaped, folded, framed, tag, text
from eigencal.report.picture import picture
from eigencal.report.sheet import Scale, Sheet
from eigencal.report.stability import Stability, stability

Quantity = tuple[str, str]  # Its name and its unit.

_WORST_FIRST = ("failed", "check", "good")
_INKS = {"good": "#00805d", "check": "#b87700"}
_STYLE = """body { max-width: 1180px } th, td { text-align: left } a { color: #005a9c }
.wide { overflow-x: auto } .number { white-space: nowrap } small { display: block }
.words { overflow-wrap: anywhere; min-width: 4em } section .words { min-width: 14em }
.badge { display: inline-block; padding: 0 .45em; margin: 1px 0; border-radius: 3px;
  white-space: nowrap; border: 1px solid var(--ink); background: var(--wash); color: inherit }
td.check { background: var(--wash); font-style: italic }
.badge.check { border-style: dashed } .badge.failed { font-weight: 700 }
figure { display: inline-block; vertical-align: bottom; margin: .3em 8px .3em 0; width: 380px;
  max-width: 100% } figure svg { color: #555 }
"""
_TABLE = (
    "A qubit has the worst verdict of its fits. Its values are the medians and 95% intervals of "
    "its latest fit that did not fail, shaded where a warning concerns them. Each numbered box "
    "leads to one fit."
)
_MOVED = (
    "A value has moved if its repeats differ by more than their intervals explain: one that stood "
    "still would do so less than once in 100 times. Failed fits are left out."
)
_UNNAMED = "These files name no qubit, and are taken for repeats of one."


class ChipFit(NamedTuple):
    file: str
    qubit: str | None  # None if the file was not read, and "" if it names none.
    transition: int
    time: datetime | None
    verdict: str
    parameters: Mapping[str, dict[str, Any]]
    notices: Sequence[Mapping[str, str]]
    error: str
    link: str  # From the chip's folder. Empty if there are no results.

    def verdict_of(self, entry: Mapping[str, Any]) -> str:
        """Fits that an earlier release made have one verdict for all their quantities."""
        return entry.get("verdict", self.verdict)

    def entry(self, quantity: Quantity) -> dict[str, Any] | None:
        """If it may be used."""
        found = self.parameters.get(quantity[0])
        if not found or self.verdict_of(found) == "failed" or found["unit"] != quantity[1]:
            return None
        return None if None in (found["low"], found["median"], found["high"]) else found


@dataclass
class _Qubit:
    name: str
    anchor: str
    fits: list[ChipFit]

    def __post_init__(self) -> None:
        times = [each.time.timestamp() for each in self.fits if each.time]
        undated = [each for each in self.fits if each.link and not each.time]
        self.is_timed = len(set(times)) > 1 and not undated
        if self.is_timed:
            self.fits.sort(key=lambda each: each.time.timestamp() if each.time else min(times))

    @cached_property
    def trends(self) -> dict[Quantity, Stability | None]:
        found = {k: [e for fit in self.fits if (e := fit.entry(k))] for k in _quantities(self.fits)}
        return {quantity: stability(entries) for quantity, entries in found.items() if entries}

    @property
    def moved(self) -> list[str]:
        return [name for (name, _), trend in self.trends.items() if trend and trend.moved]

    @property
    def verdict(self) -> str:
        return min((each.verdict for each in self.fits), key=_WORST_FIRST.index)

    def rank(self) -> tuple[Any, ...]:
        counts = Counter(each.verdict for each in self.fits)
        return -counts["failed"], -counts["check"], not self.moved, in_natural_order(self.name)


def chip_page(fits: Sequence[ChipFit], protocol: str) -> str:
    grouped = defaultdict(list)
    for fit in fits:
        if fit.qubit is not None:
            grouped[fit.qubit, fit.transition].append(fit)
    qubits = [
        _Qubit((name or "(no name)") + " (1↔2)" * transition, f"qubit{number}", own)
        for number, ((name, transition), own) in enumerate(grouped.items())
    ]
    qubits.sort(key=_Qubit.rank)
    parts = [tag("p", _tally(fits))]
    if unread := [each for each in fits if each.qubit is None]:
        items = "".join(tag("li", f"{each.file}: {each.error}") for each in unread)
        heading = tag("strong", f"{_counted(len(unread), 'file')} gave no record.")
        parts.append(f'<div class="verdict failed">{heading}<ul>{items}</ul></div>')
    if qubits:
        parts += [tag("h2", "The qubits, worst first"), tag("p", _TABLE), _overview(qubits)]
        parts += [tag("p", _MOVED), *map(_section, qubits)]
    return framed(f"The chip: {protocol}", parts, _STYLE)


def _tally(fits: Sequence[ChipFit]) -> str:
    read = [each for each in fits if each.qubit is not None]
    counts = Counter(each.verdict for each in read)
    verdicts = ", ".join(f"{counts[each]:,} {each}" for each in reversed(_WORST_FIRST))
    qubits, files = len({each.qubit for each in read}), len({each.file for each in fits})
    words = f"{_counted(qubits, 'qubit')} in {_counted(files, 'file')}. Fits: {verdicts}."
    if times := sorted((each.time for each in fits if each.time), key=datetime.timestamp):
        span = dict.fromkeys([_when(times[0]), _when(times[-1])])
        words += f" Measured {' to '.join(span)}."
    return words


def _overview(qubits: Sequence[_Qubit]) -> str:
    quantities = _quantities([fit for each in qubits for fit in each.fits])
    rows = []
    for qubit in qubits:
        latest = next((k for k in reversed(qubit.fits) if k.verdict != "failed"), qubit.fits[0])
        tested = any(qubit.trends.values())
        moved = tag("strong", ", ".join(qubit.moved)) if qubit.moved else "no" if tested else "-"
        boxes = " ".join(_box(qubit, number, fit) for number, fit in enumerate(qubit.fits, 1))
        codes = [k["code"] for fit in qubit.fits for k in fit.notices if k["level"] != "note"]
        codes += ["no fit" for fit in qubit.fits if fit.error]
        rows.append(
            f'<td class="words"><a href="#{qubit.anchor}">{text(qubit.name)}</a></td>'
            f"<td>{_badge(qubit.verdict)}</td>{_values(latest, quantities)}<td>{moved}</td>"
            f"<td>{boxes}</td>{tag('td', ', '.join(dict.fromkeys(codes)))}"
        )
    headings = ["qubit", "verdict", *map(_heading, quantities), "moved", "fits", "warnings"]
    return _table(headings, rows, ' id="qubits"')


def _section(qubit: _Qubit) -> str:
    quantities = _quantities(qubit.fits)
    rows = []
    for number, fit in enumerate(qubit.fits, 1):
        said = [fit.error] if fit.error else table.notices({"notices": fit.notices})
        rows.append(
            f"<td>{_box(qubit, number, fit)}</td>"
            f'<td class="words" title="{escaped(fit.file)}">{text(PurePath(fit.file).name)}'
            f"{tag('small', _when(fit.time))}</td><td>{_badge(fit.verdict)}</td>"
            f"{_values(fit, quantities)}"
            f'<td class="words">{"".join(tag("small", each) for each in said)}</td>'
        )
    listing = _table(["fit", "file", "verdict", *map(_heading, quantities), "notices"], rows)
    repeated = len(qubit.fits) > 1
    parts = [
        f"<h2>{text(qubit.name)} {_badge(qubit.verdict)}</h2>",
        tag("p", _UNNAMED) * (repeated and not qubit.fits[0].qubit),
        *(_figure(qubit, quantity) for quantity in qubit.trends if repeated),
        folded("Each fit", listing) if repeated and qubit.verdict == "good" else listing,
    ]
    return f'<section id="{qubit.anchor}">{"".join(parts)}</section>'


def _figure(qubit: _Qubit, quantity: Quantity) -> str:
    sheet = Sheet(1.8, 3.8)
    panel, (places, scale) = sheet.panel(0.5, 0.08, 3.16, 1.32), _time_axis(qubit)
    panel.across, panel.up, panel.has_grid = scale, Scale(margin=0.08), True
    if trend := qubit.trends[quantity]:
        panel.add("guide", y=trend.common)
    for verdict, ink in _INKS.items():
        bars, links = [], []
        for x, fit in zip(places, qubit.fits, strict=True):
            if (entry := fit.entry(quantity)) and fit.verdict_of(entry) == verdict:
                words = "{}: {} ({})".format(PurePath(fit.file).name, *table.estimate(entry))
                bars.append([x, entry["median"], entry["low"], entry["high"]])
                links.append((_href(qubit, fit), words))
        if bars:
            columns = np.transpose(bars)
            panel.add("bars", *columns[:2], ink, 10, columns[2:], links)
    title = _heading(quantity)
    caption = f"{tag('strong', title)} {_judgement(trend)}"
    return f"<figure><figcaption>{caption}</figcaption>{picture(sheet, title)}</figure>"


def _time_axis(qubit: _Qubit) -> tuple[list[float], Scale]:
    """Where each fit lies, on a scale that has room for those that failed."""
    if not qubit.is_timed:
        count = len(qubit.fits)  # With no more ticks than fits, each is at a whole number.
        scale = Scale("fit, in the order of the files", min(count, 5), first=0.5, last=count + 0.5)
        return list(range(1, count + 1)), scale
    start = next(each.time for each in qubit.fits if each.time)
    seconds = [(each.time or start).timestamp() - start.timestamp() for each in qubit.fits]
    sizes = {k: timedelta(**{k: 1}).total_seconds() for k in ("days", "hours", "minutes")}
    unit = next((k for k, size in sizes.items() if seconds[-1] >= 3 * size), "seconds")
    places = [each / sizes.get(unit, 1) for each in seconds]
    label = f"{unit} after {_when(start)}"
    return places, Scale(label, first=-0.04 * places[-1], last=1.04 * places[-1])


def _judgement(trend: Stability | None) -> str:
    if trend is None:
        return tag("small", "Too few intervals to tell whether it moved.")
    chance = f"p = {trend.probability:.2g}" if trend.probability >= 1e-4 else "p < 0.0001"
    # As an entity, since one Greek letter would double the memory that the whole page takes.
    figures = text(f"{trend.chi_squared:,.1f} from {trend.repeats} fits, {chance}")
    test = f"<small>&chi;² = {figures}</small>"
    return ('<span class="badge check">moved</span>' if trend.moved else "no move seen") + test


def _quantities(fits: Sequence[ChipFit]) -> list[Quantity]:
    return list({(k, each["unit"]): 0 for fit in fits for k, each in fit.parameters.items()})


def _heading(quantity: Quantity) -> str:
    return "{} ({})".format(*quantity) if quantity[1] else quantity[0]


def _values(fit: ChipFit, quantities: Sequence[Quantity]) -> str:
    cells = []
    for entry in map(fit.entry, quantities):
        value, interval = table.estimate(entry) if entry else ("-", "")
        mark = " check" if entry and fit.verdict_of(entry) == "check" else ""
        cells.append(f'<td class="number{mark}">{text(value)}{tag("small", interval)}</td>')
    return "".join(cells)


def _table(headings: Sequence[str], rows: Sequence[str], attributes: str = "") -> str:
    head = f"<thead><tr>{''.join(tag('th', each) for each in headings)}</tr></thead>"
    body = "\n".join(f"<tr>{each}</tr>" for each in rows)
    return f'<div class="wide"><table{attributes}>{head}<tbody>\n{body}</tbody></table></div>'


def _box(qubit: _Qubit, number: int, fit: ChipFit) -> str:
    about = f'href="{_href(qubit, fit)}" title="{escaped(fit.file)}: {fit.verdict}"'
    return f'<a class="badge {fit.verdict}" {about}>{number}</a>'


def _href(qubit: _Qubit, fit: ChipFit) -> str:
    """A fit with no results has its error in the qubit's section."""
    return quote(fit.link) or f"#{qubit.anchor}"


def _badge(verdict: str) -> str:
    return tag("span", verdict, f' class="badge {verdict}"')


def _when(time: datetime | None) -> str:
    return time.isoformat(" ", "seconds") if time else ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
