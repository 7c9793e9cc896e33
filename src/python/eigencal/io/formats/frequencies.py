"""The drive and the artificial detuning of a Ramsey, as far as any file states them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import shorten
from eigencal.core.units.conversion import parse_quantity
from eigencal.io.formats.facts import Setup
from eigencal.io.tables.names import plain, split_heading
from eigencal.io.tables.roles import is_detuning
from eigencal.io.tables.table import Table

# A bare "detuning" or "frequency" could be anything.
_NAMES = {
    "detuning": re.compile("(artificial|virtual)detunings?"),
    "drive": re.compile("drivefreq(uency)?"),
}
_IN_DOUBT = ("detuning", "zz", "f01_if_below", "f01_if_above", "f12_if_below", "f12_if_above")
_UNSTATED = "unstated-detuning"


def unstated(cause: str) -> Notice:
    text = (
        f"{cause}. The fringe includes any artificial detuning, so it is not the qubit's own shift "
        "and gives no sign. State it with --artificial-detuning or detunings=, as 0 if there was "
        "none."
    )
    return Notice(_UNSTATED, text).about(*_IN_DOUBT)


def is_frequency_setting(name: str) -> bool:
    name = split_heading(name)[0]
    return is_detuning(name) or bool(_NAMES["drive"].fullmatch(plain(name)))


def stated_frequencies(texts: Iterable[tuple[str, str]]) -> Setup:
    """From the names and values of attributes or comments, with the unit in either."""
    found: dict[str, set[float]] = {field: set() for field in _NAMES}
    cause = ""
    for key, written in texts:
        name, unit = split_heading(key.strip())
        value, quoted = _megahertz(written, unit), f"{shorten(key)} is {shorten(written)}"
        field = next((k for k, each in _NAMES.items() if each.fullmatch(plain(name))), None)
        if field and value is not None:
            found[field].add(value)
        elif field == "detuning":
            cause = f"{quoted}, which is no frequency with a unit"
        elif is_detuning(name) and value != 0 and re.search("[1-9]", written):
            cause = f"{quoted}, which may or may not be an artificial one"
    if len(found["detuning"]) > 1:
        cause = "it states several artificial detunings"
    detuning, drive = (each.pop() if len(each) == 1 else None for each in found.values())
    return Setup(detuning=detuning, drive=drive, notices=(unstated(cause),) if cause else ())


def _megahertz(written: str, unit: str) -> float | None:
    for text in (written, f"{written} {unit}"):
        with suppress(InputError):
            return parse_quantity(text, "frequency", "")
    return 0.0 if re.fullmatch(r"\s*0(\.0*)?\s*", written) else None


def with_frequencies(record: Record, table: Table, takes_settings: bool) -> Record:
    """With those of the file's layout, or of its columns that hold one value throughout."""
    constants = {}
    for column in table.columns:
        if column.is_named(is_frequency_setting) and not column.faults:
            values = np.unique(column.numbers[np.isfinite(column.numbers)])
            if len(values) == 1:
                constants[column.name] = f"{values[0].item()!r} {column.unit}"
    in_columns = stated_frequencies(constants.items())
    setup = Setup.of(table.facts, in_columns)
    settings = dict(record.settings)
    if takes_settings and setup.detuning is not None:
        settings.setdefault("detuning", np.full(len(record), setup.detuning))
    notices = (*record.notices, *(each.of(table.source) for each in in_columns.notices))
    if "detuning" in settings or not takes_settings:  # A run file states its own frequencies.
        notices = tuple(each for each in notices if each.code != _UNSTATED)
    return replace(record, settings=settings, drive=setup.drive, notices=notices)
