"""Which protocol a file says it holds, by the words that the control stacks use."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eigencal.io.claims import claims_of
from eigencal.io.tables.names import plain
from eigencal.io.tables.table import Table

# By stack, with "" for words that mean the same everywhere. A whole title must match, so that
# "Ramsey vs flux" and "n_rabi_oscillations" are nothing. Whether a "rabi" is in time is told by
# the unit of its sweep.
_WORDS = {
    "": {
        "t1": "t1|t1 (decay|relaxation)",
        "echo": "(t2 ?)?(spin |hahn )?echo|t2e",
        "ramsey": r"(t2 )?ramsey|t2 ?(star|\*)",
        "rabi": "rabi|(power|amplitude) rabi|rabi (amplitude|amp|power|n1)",
        "rabi-time": "(time|length) rabi|rabi (in )?(time|length)",
        "zz": "zz|zz (coupling|ramsey)|ramsey zz",
    },
    "tergite": {"ramsey": "t2|ramsey correction"},
    "qibocal": {"ramsey": "t2"},
}
# Sweeps that only one of a stack's measurements has together.
_SWEEPS: dict[tuple[str, ...], str] = {
    ("qibocal", "delay", "neighbour"): "zz",
    ("qualibrate", "detuning_signs", "idle_time"): "ramsey",
    ("qualibrate", "amp_prefactor", "nb_of_pulses"): "rabi",
}
# Where a stack writes the title in the file's folder and name.
_PATHS = {
    "pycqed": r".*/\d{6}_(.+)\.hdf5",
    "qibocal": r"(.+?)(?:-\d+|_\d)?/data\.npz",
    "qualibrate": r"#\d+_(?:\d+[a-z]?_)?(.+)_\d{6}/.*",
    "qudi": r".*/\d{8}-\d{4}-\d\d_(.+)_pulsed_measurement\.dat",
}
_KEYS = re.compile("name|title|(experiment|measurement|dataset|node|routine)(name|type)?")
_REMARKS = re.compile(
    "(pulse)?sequence(name|type)?|(exp|experiment|measurement)?(type|kind|class|label)|exp(name)?"
    "|description|comments?|notes?|analysis|method|program|script"
)
_NO_TITLE = re.compile(r"\W*([0-9.]+(e.?[0-9]+)? ?\w*\W*$|false|no|off|nan)", re.I)
_FILLER = re.compile(
    r"\b(experiment|measurement|oscillations?|signal|msr|ge|01|(qubit ?|qb|q)[a-z]?\d+"
    r"|(at )?\d+( \d+)? ?[gm]hz)\b"
)


def with_protocol(table: Table, attributes: Mapping[str, str], lines: Sequence[str] = ()) -> Table:
    """That on which all that the file says agrees, if any. An attribute "protocol" settles it.

    The `lines` above a table choose no protocol, but they can put one in doubt.
    """
    facts, named = table.facts, {plain(key): value for key, value in attributes.items()}
    sweeps = sorted(column.heading for column in table.columns if column.is_swept)
    titles = [named[key] for key in named if _KEYS.fullmatch(key)]
    titles += [facts.title or _title_in_path(table.source, facts.stack)]
    titles += [_SWEEPS.get((facts.stack, *sweeps), "")]
    found = {
        _meaning(title, facts.stack, table.qubit, facts.transition)
        for title in ([named["protocol"]] if "protocol" in named else titles)
        if title
    }
    claims = claims_of("it states the protocol", [named.get("protocol", "")])
    if not claims:
        remarks = [text for key, text in named.items() if _REMARKS.fullmatch(key)]
        claims = (
            *claims_of("it is entitled", titles),
            *claims_of("it says", [*remarks, *filter(None, map(_remark_in, lines))]),
            *claims_of("its name is", [Path(table.source).name]),
        )
    protocol = found.pop() if len(found) == 1 else ""
    return replace(table, facts=replace(facts, protocol=protocol, claims=claims))


def _remark_in(line: str) -> str:
    """A setting such as "Rabi period: 40 ns" says nothing of what was measured."""
    line = line[:200].strip(' #%/!;,"\t')
    key, *rest = re.split("[:=]", line, maxsplit=1)
    if not rest:
        return line
    if _REMARKS.fullmatch(plain(key)) or _KEYS.fullmatch(plain(key)):
        return rest[0]
    is_title = _meaning(key, "", "", None) or re.search("measure|experiment|data", key, re.I)
    return line if is_title and not _NO_TITLE.match(rest[0]) else ""


def _meaning(title: str, stack: str, qubit: str, transition: int | None) -> str:
    # The upper transition is another measurement, unless the record says that it is on it.
    known = {qubit.casefold(), *(("ef", "12") if transition == 1 else ())}
    words = " ".join(re.findall(r"[^\W_]+|\*", title.casefold()))
    rest = " ".join(word for word in _FILLER.sub("", words).split() if word not in known)
    meanings = (*_WORDS.get(stack, {}).items(), *_WORDS[""].items())
    return next((name for name, pattern in meanings if re.fullmatch(pattern, rest)), "")


def _title_in_path(source: str, stack: str) -> str:
    path = Path(source).absolute()
    match = stack in _PATHS and re.fullmatch(_PATHS[stack], f"{path.parent.name}/{path.name}")
    return match[1] if match else ""
