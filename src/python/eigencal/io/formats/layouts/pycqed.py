"""PycQED's HDF5: one array, `Experimental Data/Data`, whose columns its group's attributes name."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.io.containers.tree import Group, Variable, as_text
from eigencal.io.formats.facts import (
    Measurement,
    Setup,
    attribute,
    pulses_in_a_row,
    swept,
    transition_in,
)
from eigencal.io.formats.frequencies import unstated
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_population
from eigencal.io.tables.table import Facts

_QUBIT = re.compile(r"q(?:b|ubit)?(?:[a-z]?\d+|[a-z])", re.I)
_QUBIT_SETTINGS = {"freq_qubit", "f_qubit", "ge_freq"}  # Only a qubit's instrument has one.
_WORD = r"(?<![^\W_]){}(?![^\W_])"


def by_qubit(file: Group, path: Path) -> dict[str, Group]:
    stored = file.groups.get("Experimental Data", Group())
    if stored.fault:
        raise InputError(stored.fault)
    sweeps, channels = _headings(stored, "sweep_parameter"), _headings(stored, "value")
    data = stored.variables.get("Data")
    if not (data and sweeps and data.values.shape[1:] == (len(sweeps) + len(channels),)):
        return {}
    columns = iter(data.values.T)
    shared, readings = dict[str, Variable](), dict[str, Variable]()
    for name, unit in sweeps:
        key = f"{name} {len(shared) + 1}" if name in shared else name
        shared[key] = swept(key, next(columns), unit)
    for name, unit in channels:
        key = f"{name} {len(readings) + 1}" if name in shared | readings else name
        readings[key] = Variable(next(columns), {"units": unit})

    settings = file.groups.get("MC settings", Group())
    in_name = re.fullmatch(r"\d{6}_(.+)", path.stem)
    title = attribute(settings, "measurement_name") or (in_name[1] if in_name else "")
    facts = Setup(
        _start(settings), transition_in(title), calibration_points=4, stack="pycqed", title=title
    )
    if "ramsey" in title.lower():
        facts = _with_detuning(facts, stored.groups.get("Experimental Metadata", Group()))
    if (repeated := re.search(r"Rabi-n(\d{1,6})", title)) and int(repeated[1]) > 1:
        shared |= pulses_in_a_row(int(repeated[1]))
    # Beside "I1", "Q1" is a quadrature.
    labels = [key for key in readings if not (key[:1] == "Q" and f"I{key[1:]}" in readings)]
    known = _qubits(file, " ".join([title, *labels]))
    own = {q: {k: v for k, v in readings.items() if k in labels and _names(k, q)} for q in known}
    if sum(map(bool, own.values())) > 1:
        return {q: _measurement(shared, each, facts) for q, each in own.items() if each}
    if len(known) > 1:  # Nothing says which channel is whose.
        return {"": Measurement(shared | readings, facts=facts)}
    return {"".join(known): _measurement(shared, readings, facts)}


def _with_detuning(facts: Setup, metadata: Group) -> Setup:
    """Only some forks of PycQED save it, in hertz."""
    stated = np.ravel(metadata.attributes.get("artificial_detuning", []))
    if len(stated) == 1 and stated.dtype.kind in "iuf" and np.isfinite(stated[0]):
        return replace(facts, detuning=float(stated[0]) / 1e6)
    cause = "PycQED usually adds an artificial detuning to a Ramsey, and this file does not give it"
    return replace(facts, notices=(unstated(cause),))


def _headings(group: Group, kind: str) -> list[tuple[str, str]]:
    names, units = (
        [as_text(each) for each in np.ravel(group.attributes.get(f"{kind}_{key}", []))]
        for key in ("names", "units")
    )
    return list(zip(names, units + [""] * len(names), strict=False))


def _names(text: str, qubit: str) -> bool:
    return re.search(_WORD.format(re.escape(qubit)), text) is not None


def _qubits(file: Group, text: str) -> list[str]:
    instruments = file.groups.get("Instrument settings", Group()).groups
    stated = [key for key, each in instruments.items() if _QUBIT_SETTINGS & each.attributes.keys()]
    likely = [word for word in re.split(r"[\W_]", text) if _QUBIT.fullmatch(word)]
    return [each for each in stated if _names(text, each)] or list(dict.fromkeys(likely))


def _measurement(
    sweeps: dict[str, Variable], readings: dict[str, Variable], facts: Facts
) -> Measurement:
    """Channels are named after the instrument's weights, as in "lin_trans w1"."""
    tests = (roles.is_quadrature, is_population)
    if len(readings) < 3 and not any(test(key) for key in readings for test in tests):
        if len(readings) == 2:
            note = Notice("assumed-reading", f"took {' and '.join(readings)} to be I and Q.")
            facts = replace(facts, notices=(*facts.notices, note))
        parts = ["I", "Q"] if len(readings) == 2 else ["signal"]
        readings = {
            key: replace(each, attributes=each.attributes | {"name": part})
            for (key, each), part in zip(readings.items(), parts, strict=False)
        }
    return Measurement(sweeps | readings, facts=facts)


def _start(settings: Group) -> str:
    with suppress(KeyError, ValueError, TypeError, OverflowError):
        fields = settings.variables["begintime"].values.ravel()[:6]
        year, month, day, hour, minute, second = map(int, fields)
        return datetime(year, month, day, hour, minute, second).isoformat()
    return ""
