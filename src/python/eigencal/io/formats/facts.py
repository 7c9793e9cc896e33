"""What a file says of its measurement, beside the values: when, on which transition, how often."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from eigencal.io.containers.tree import Group, Variable
from eigencal.io.formats.conventions import text, unquoted
from eigencal.io.tables.names import plain
from eigencal.io.tables.roles import is_shots
from eigencal.io.tables.table import Facts

_WHEN = re.compile(
    "tuid|timestamp|date|datetime|time|(measured|created|started|acquired)(at|on)?"
    "|(start|measurement|acquisition|creation)(time|date)|datecreated|runstart"
)
_COMPACT = re.compile(r"(\d{8})[-_](\d{6})(?!\d)")  # As a tuid starts.
_SINCE = re.compile(r"(day|hour|minute|second)s since (.+)")
_UNIX_TIMES = (1e9, 4e9)  # The years 2001 to 2096.


@dataclass(frozen=True)
class Setup(Facts):
    """With a Ramsey's frequencies, in MHz. The pulses act as if they were at their sum."""

    drive: float | None = None
    detuning: float | None = None  # The artificial one.

    @classmethod
    def of(cls, *facts: Facts) -> "Setup":
        """What a later one states replaces the earlier, but all their notices are kept."""
        merged: Facts = cls()
        for each in facts:
            merged = merged.updated(each)
        notices = tuple(dict.fromkeys(notice for each in facts for notice in each.notices))
        return replace(cls(**vars(merged)), notices=notices)


@dataclass(eq=False)
class Measurement(Group):
    """One qubit's variables, with what its layout knows of them."""

    facts: Facts = field(default_factory=Facts)


def swept(name: str, values: Any, unit: str = "") -> Variable:
    """A sweep is a variable that lies along the dimension of its own name."""
    return Variable(values, {"units": unit}, (name,))


def pulses_in_a_row(count: int) -> dict[str, Variable]:
    return {"pulses": Variable(np.array([count]))}


def attribute(group: Group, key: str) -> str:
    return unquoted(group.attributes.get(key))


def transition_in(title: str) -> int | None:
    """The upper transition, if the name of an experiment has it, as in "Rabi_ef_q0"."""
    return 1 if re.search(r"(?<![^\W_])ef(?![^\W_])", title, re.I) else None


def stated_facts(group: Group) -> Facts:
    """From the attributes that any program might write."""
    times, shots, transition = [], None, None
    for key, value in group.attributes.items():
        name, words = plain(str(key)), attribute(group, key)
        is_number = np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"
        number = float(np.ravel(value)[0]) if is_number else np.nan
        if _WHEN.fullmatch(name):
            is_unix = _UNIX_TIMES[0] < number < _UNIX_TIMES[1]
            times.append(datetime.fromtimestamp(number, UTC).isoformat() if is_unix else iso(words))
        elif is_shots(name) and 1 <= number < 2**53 and number.is_integer():
            shots = int(number)
        elif name == "transition":
            transition = {"01": 0, "ge": 0, "12": 1, "ef": 1}.get(plain(words))
    times += [_instant(v) for key, v in group.variables.items() if _WHEN.fullmatch(plain(key))]
    return Facts(max(times, key=len, default=""), transition, shots)


def iso(written: str) -> str:
    """A time in ISO 8601, or nothing if the text is none."""
    compact = _COMPACT.match(written)
    with suppress(ValueError):
        return datetime.fromisoformat(
            "T".join(compact.groups()) if compact else written
        ).isoformat()
    return ""


def _instant(variable: Variable) -> str:
    """xarray keeps a date as a number of "days since" another."""
    since = _SINCE.fullmatch(text(variable, "units"))
    with suppress(ValueError, OverflowError, TypeError):
        if since and variable.values.size == 1:
            elapsed = timedelta(**{f"{since[1]}s": float(variable.values.item())})
            return (datetime.fromisoformat(since[2]) + elapsed).isoformat()
    return ""
