"""QUAlibrate's ds_raw.h5: an xarray dataset along the qubits, with I and Q or the mean `state`.

The node's parameters are in node.json. The drive is not read: the state that is saved with a node
may already hold the node's own correction.
"""

import re
from dataclasses import replace
from pathlib import Path

from eigencal.io.containers.tree import Group, Variable, as_text
from eigencal.io.formats.conventions import text
from eigencal.io.formats.facts import Measurement, Setup, iso, transition_in
from eigencal.io.formats.frequencies import unstated
from eigencal.io.formats.layouts import plain
from eigencal.io.formats.layouts.sidecars import Sidecar

_SWEEPS = {"amp_prefactor", "nb_of_pulses", "idle_time", "detuning_signs", "pulse_duration"}
_DETUNINGS = (
    "frequency_detuning_in_mhz",
    "artificial_detuning_in_mhz",
    "artificial_detuning_mhz",
    "virtual_detuning_in_mhz",
)
# `state` is the mean of shots that are each 0 or 1.
_READINGS = {"state": "population", "I": "I", "Q": "Q"}


def by_qubit(file: Group, path: Path) -> dict[str, Group]:
    if not (_SWEEPS | {"qubit_pair"}) & file.variables.keys():
        return {}
    node = Sidecar.read(path.with_name("node.json"))
    title = re.sub(r"^\d+[a-z]?_", "", as_text(node.get("metadata", "name"))[:200])
    time = file.variables.get("time") if "qubit_pair" in file.variables else None
    is_jazz = time and (text(time, "long_name") == "interaction time" or "jazz" in title.lower())
    if not (is_jazz or _SWEEPS & file.variables.keys()):
        return {}
    stated = (node.number("data", "parameters", "model", key) for key in _DETUNINGS)
    detuning = next((each for each in stated if each is not None), None)
    facts = Setup(
        measured_at=iso(as_text(node.get("metadata", "run_start"))),
        transition=transition_in(title or path.parent.name * path.parent.name.startswith("#")),
        protocol="zz" if is_jazz else "",
        stack="qualibrate",
        title=title,
        detuning=detuning,
    )
    # Where its sign is swept, the fit finds the size or says what is in doubt.
    is_ramsey = "ramsey" in title.lower() and "detuning_signs" not in file.variables
    if detuning is None and (is_jazz or is_ramsey):
        cause = f"QUAlibrate adds an artificial detuning, and {node.lacking('size for it')}"
        facts = replace(facts, notices=(unstated(cause),))
    named = replace(file, variables=_with_readings_named(file.variables))
    return {
        name: Measurement(each.variables, facts=facts)
        for name, each in plain.by_dimension(named).items()
    }


def _with_readings_named(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Of a pair, the measured qubit is the target. If both are read, the user must choose."""
    named, is_one = dict(variables), not any(key.endswith("_control") for key in variables)
    for key, each in variables.items():
        role = _READINGS.get(key.removesuffix("_target") if is_one else key)
        if role and {"qubit", "qubit_pair"} & set(each.dimensions):
            named[key] = replace(each, attributes=each.attributes | {"name": role})
    return named
