"""qibocal's data.npz: record arrays with no units, under keys in JSON.

A key is a qubit, "B4", or a qubit and its neighbour, [0, 1]. It may end in the gate that the
neighbour got: [0, 1, "X"]. The settings are in data.json, and the folder is named for the protocol.
An echo's `wait` is the sum of its two waits.
"""

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eigencal.core.notices import Notice
from eigencal.core.text import shorten
from eigencal.io.containers.tree import Group, Variable
from eigencal.io.formats.facts import Measurement, Setup, pulses_in_a_row, swept, transition_in
from eigencal.io.formats.frequencies import unstated
from eigencal.io.formats.layouts.sidecars import Sidecar

_SWEEPS = dict.fromkeys(("wait", "delay", "len", "length", "duration"), "ns")
_SWEEPS |= {"amp": "", "bias": "", "freq": "Hz"}
_VALUES = {"signal", "phase", "prob", "error", "errors", "i", "q"}
_VALUES |= {"targ_prob", "targ_error", "spect_prob", "spect_error"}
_GATES = {"I": 0, "X": 1}
# Its other sweeps of a wait have "phase" or "error".
_RAMSEY_FIELDS = (("wait", "signal"), ("wait", "prob", "errors"), ("wait", "prob"))
_CHEVRONS = {("len", "freq"): "rabi-time", ("amp", "freq"): "rabi"}
_NO_SIGN = Notice(
    "doubtful-reading",
    "was measured with no artificial detuning, so its fringes give the size of zz and not its "
    "sign. Measure again with one.",
).about("zz")


def by_qubit(file: Group, path: Path) -> dict[str, Group]:
    traces: dict[tuple[str, ...], dict[int | None, Any]] = {}
    for key, record in file.variables.items():
        names, parts = record.values.dtype.names or ("",), _parts(key)
        if not (parts and names[0] in _SWEEPS and set(names) <= {*_SWEEPS, *_VALUES}):
            return {}
        state = _GATES[parts.pop()] if len(parts) > 1 and parts[-1] in _GATES else None
        traces.setdefault(tuple(parts), {})[state] = record.values
    targets = Counter(qubits[0] for qubits in traces)
    if not traces or any(len({v.dtype for v in each.values()}) > 1 for each in traces.values()):
        return {}
    settings, folder = _settings(path), path.parent.name if path.name == "data.npz" else ""
    return {
        (qubits[0] if targets[qubits[0]] == 1 else "-".join(qubits)): _measurement(
            qubits, states, settings, folder
        )
        for qubits, states in traces.items()
    }


def _parts(key: str) -> list[str]:
    try:
        parts = json.loads(key[:200])
    except ValueError:
        return []
    parts = parts if isinstance(parts, list) else [parts]
    nested = (each if isinstance(each, list) else [each] for each in parts)
    return [str(part) for each in nested for part in each]


def _settings(path: Path) -> Sidecar:
    """A renamed file keeps its data.json only if that can be no other's."""
    own, usual = path.with_suffix(".json"), path.with_name("data.json")
    others = (each for each in path.parent.glob("*.npz") if each.stem not in (path.stem, "results"))
    return Sidecar.read(own if own.exists() or (usual.exists() and any(others)) else usual)


def _measurement(
    qubits: tuple[str, ...], states: dict[int | None, Any], settings: Sidecar, folder: str
) -> Measurement:
    rows = np.concatenate([each.ravel() for each in states.values()])
    fields, variables = rows.dtype.names or (), {}
    for name in fields:
        if name in _SWEEPS:
            variables[name] = swept(name, rows[name], _SWEEPS[name])
        else:
            alias = name.removeprefix("targ_") if name.startswith("targ_") else ""
            unit = "rad" if name == "phase" else ""
            variables[name] = Variable(rows[name], {"units": unit, "name": alias})
    if has_states := None not in states:
        column = np.concatenate([np.full(each.size, state) for state, each in states.items()])
        variables["neighbour"] = swept("neighbour", column)
    if settings.get("rx90") is True:  # It calibrates half a turn by playing the pulse twice.
        variables |= pulses_in_a_row(2)
    protocol = _protocol(fields, has_states, settings)
    facts = Setup(
        transition=transition_in(folder), calibration_points=0, protocol=protocol, stack="qibocal"
    )
    is_decay = re.search("t1|t2|echo|cpmg", folder, re.I)
    may_be_ramsey = "ramsey" in folder.lower() or (fields in _RAMSEY_FIELDS and not is_decay)
    if fields[0] in ("wait", "delay") and (has_states or protocol == "ramsey" or may_be_ramsey):
        facts = _with_frequencies(facts, settings, qubits[0])
    notices = [*facts.notices, *[_NO_SIGN] * (has_states and facts.detuning == 0)]
    if qubits[1:]:
        pair = f"holds qubit {qubits[0]}, measured beside {', '.join(qubits[1:])}."
        notices.append(Notice("assumed-reading", pair))
    return Measurement(variables, facts=replace(facts, notices=tuple(notices)))


def _protocol(fields: tuple[str, ...], has_states: bool, settings: Sidecar) -> str:
    if "targ_prob" in fields or (has_states and fields[0] == "wait"):
        return "zz"
    is_of_waits = fields[0] == "wait" and not _SWEEPS.keys() & fields[1:]
    if is_of_waits and settings.get("detuning") is not ...:
        return "ramsey"
    return _CHEVRONS.get((fields[0], "".join(fields[1:2])), "")


def _with_frequencies(facts: Setup, settings: Sidecar, qubit: str) -> Setup:
    """qibocal plays the pulses at the qubit's drive plus `detuning`. Both are in hertz."""
    detuning = 0.0 if settings.get("detuning") is None else settings.number("detuning")
    drive = settings.number("qubit_freqs", qubit)
    if detuning is None:
        cause = settings.lacking("detuning")
    elif drive is None and settings.get("qubit_freqs") not in (..., {}):  # It is another run's.
        cause = settings.lacking(f"frequency of qubit {shorten(qubit)}")
    else:
        return replace(facts, detuning=detuning / 1e6, drive=drive and drive / 1e6)
    return replace(facts, notices=(unstated(f"qibocal detunes a Ramsey's drive, and {cause}"),))
