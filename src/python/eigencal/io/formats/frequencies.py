"""The drive and the artificial detuning of a Ramsey, as far as any file states them."""

import re
from collections.abc import Mapping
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
    return any(each.fullmatch(plain(split_heading(name)[0])) for each in _NAMES.values())


def stated_frequencies(texts: Mapping[str, str]) -> Setup:
    """From attributes or comments, with the unit in the name or after the value."""
    setup = Setup()
    for key, written in texts.items():
        name, unit = split_heading(key.strip())
        for field in (field for field, each in _NAMES.items() if each.fullmatch(plain(name))):
            if (value := _megahertz(written, unit)) is not None:
                setup = replace(setup, **{field: value})  # type: ignore[arg-type]
            elif field == "detuning":
                cause = f"{shorten(key)} is {shorten(written)}, which is no frequency with a unit"
                setup = replace(setup, notices=(unstated(cause),))
    return setup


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
    in_columns = stated_frequencies(constants)
    setup = Setup.of(table.facts, in_columns)
    settings = dict(record.settings)
    if takes_settings and setup.detuning is not None:
        settings.setdefault("detuning", np.full(len(record), setup.detuning))
    notices = (*record.notices, *(each.of(table.source) for each in in_columns.notices))
    if "detuning" in settings or not takes_settings:  # A run file states its own frequencies.
        notices = tuple(each for each in notices if each.code != _UNSTATED)
    return replace(record, settings=settings, drive=setup.drive, notices=notices)
