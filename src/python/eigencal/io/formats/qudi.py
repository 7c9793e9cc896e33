"""qudi's .dat: a text table under comments that say when it was saved, and how.

A pulsed measurement has the sweep, the signal, a second signal if two sequences alternate, and
perhaps the error of each.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eigencal.core.notices import Notice
from eigencal.core.units.conversion import kind_of
from eigencal.io.formats.facts import iso
from eigencal.io.tables.decoding import decode_text
from eigencal.io.tables.names import plain
from eigencal.io.tables.table import Facts, Table

_SAVED = re.compile(
    r"Saved Data from the class \S+ on (\d\d)\.(\d\d)\.(\d{4}) at (\d\d)h(\d\d)m(\d\d)s"
)
# Since qudi-core.
_TIMESTAMP = re.compile(r"# ?timestamp ?= ?([^\s\"]+)")
_METHOD = re.compile(r"# ?generation method parameters ?=.*?'name': '(\w{1,200})'")
_HEADINGS = re.compile(r"# ?column_headers ?= ?'(.*)'")
_ALTERNATING = re.compile(r"# ?alternating ?= ?(True|False)")
_END = "---- END HEADER ----"
_MOST_HEADER = 2**20
# A sequence's name is free text, in which these words stand for the predefined ones.
_SEQUENCES = {
    "echo": "hahn|echo",
    "t1": "t1",
    "ramsey": "ramsey",
    "rabi": "rabi",
    "another": r"xy\d+|cpmg|dd|deer|corr(elation)?|rho|(spin)?lock(ing)?",
}
_ONE_WAIT = Notice(
    "doubtful-reading",
    "qudi saves one wait of an echo as its delay, and this file does not say that it is a Hahn "
    'echo. If it is, the true T2 is twice this one: put "echo" in the file\'s name to have the '
    "delays doubled.",
).about("t2echo_1", "t2echo_2")


def _start(data: bytes, size: int) -> str:
    return data[:size].replace(b"\0", b"").decode("latin-1")  # Enough for ASCII in any encoding.


def with_headings(data: bytes, source: str) -> bytes:
    """qudi-core keeps them in a comment. They take the place of the header's last line."""
    start = _start(data, _MOST_HEADER) if _TIMESTAMP.search(_start(data, 1024)) else ""
    if not (_END in start and _HEADINGS.search(start)):
        return data
    lines = decode_text(data, source).splitlines()
    end = next((index for index, line in enumerate(lines) if _END in line), len(lines))
    stated = _HEADINGS.search(header := "\n".join(lines[:end]))
    first = next((k for k in range(end + 1, len(lines)) if re.match(r"\W*\d", lines[k])), None)
    if not (stated and first):
        return data
    headings = [re.sub(r"<sub>.*?</sub>|\s*\(\)", "", each) for each in stated[1].split(";;")]
    separator = next((each for each in "\t;|," if each in lines[first]), "\t")
    count = len(re.findall(rf"[^\s{separator}]+", lines[first]))
    if (alternates := _ALTERNATING.search(header)) and len(headings) > 1:
        # It gives an error the signal's own heading, and a second signal none.
        unit = "".join(re.findall(r" \(.*\)$", headings[1]))
        suffixes = ("", "2") if alternates[1] == "True" else ("",)
        names = [name + each + unit for name in ("Signal", "Error") for each in suffixes]
        if count - 1 in (len(suffixes), len(names)):
            headings = [headings[0], *names[: count - 1]]
    if len(headings) != count:
        return data
    lines[end:first] = [*[""] * (first - end - 1), separator.join(headings)]
    return "\n".join([*lines, ""]).encode()


def described(table: Table, data: bytes) -> Table:
    """Any other table stays as it is."""
    if saved := _SAVED.search(_start(data, 1024)):
        day, month, year, *clock = saved.groups()
        when = iso(f"{year}-{month}-{day}T{':'.join(clock)}")
        return replace(table, facts=Facts(when, calibration_points=0, stack="qudi"))
    if stamp := _TIMESTAMP.search(_start(data, 1024)):
        facts, start = Facts(iso(stamp[1])), _start(data, _MOST_HEADER)
        if (method := _METHOD.search(start)) or _ALTERNATING.search(start):
            title = method[1] if method else ""
            facts = replace(facts, calibration_points=0, stack="qudi", title=title)
        return replace(table, facts=facts)
    return table


def as_measured(table: Table, has_columns: bool) -> Table:
    """With an echo's whole dark time, and one signal unless the user names the columns."""
    if table.facts.stack != "qudi" or not table.columns:
        return table
    if not has_columns:
        table = _with_difference(table)
    tau = next((c for c in table.columns if kind_of(c.unit) == "time"), table.columns[0])
    if kind_of(tau.unit) == "frequency":
        return table
    sequence = _sequence(table.facts.title) or _sequence(Path(table.source).stem)
    if sequence == "echo":
        doubled = f"doubled {tau.label}, which in qudi's echo is each of the two waits."
        table.note("assumed-reading", doubled)
        columns = [replace(c, numbers=2 * c.numbers) if c is tau else c for c in table.columns]
        return replace(table, columns=columns, facts=replace(table.facts, protocol="echo"))
    if sequence in ("", "another"):
        table.notices.append(_ONE_WAIT.of(table.source))
    return table


def _sequence(name: str) -> str:
    words = re.findall(r"[^\W_]+", name.casefold().replace("hahnecho", "echo"))
    found = [k for k, v in _SEQUENCES.items() if any(re.fullmatch(v, word) for word in words)]
    return found[0] if len(found) == 1 else "another" if found else ""


def _with_difference(table: Table) -> Table:
    """The two sequences end in opposite states, so what they share is not the spin's."""
    named = {plain(column.name): column for column in table.columns}
    if not {"signal", "signal2"} <= named.keys():
        return table
    columns = dict.fromkeys(table.columns)
    for name, combine in (("signal", np.subtract), ("error", np.hypot)):
        first, second = named.get(name), named.get(f"{name}2")
        if first and second:
            with np.errstate(all="ignore"):
                numbers = combine(first.numbers, second.numbers)
            columns[first] = replace(first, numbers=numbers, faults=first.faults | second.faults)
            del columns[second]
    table.note(
        "assumed-reading",
        "took the difference of its two alternating signals. To fit one, set columns (--columns).",
    )
    return replace(table, columns=[changed or column for column, changed in columns.items()])
