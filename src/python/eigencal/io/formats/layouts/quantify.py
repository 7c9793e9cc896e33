"""Quantify's dataset.hdf5: sweeps `x0`, `x1`, ... and readings `y0`, `y1`, ... along one axis.

In version 2 of its specification any name will do, and attributes mark the sweeps and the readings.
"""

import re
from dataclasses import replace
from pathlib import Path

from eigencal.core.notices import Notice
from eigencal.core.text import in_natural_order
from eigencal.io.containers.tree import Group, Variable
from eigencal.io.formats.conventions import text
from eigencal.io.formats.facts import Measurement, Setup, attribute, transition_in
from eigencal.io.formats.frequencies import unstated
from eigencal.io.tables.qubits import qubits_named
from eigencal.io.tables.roles import is_qubit

# The scheduler numbers its acquisition channels, so "Voltage Q1" is no qubit's name.
_CHANNEL = re.compile(r"(?:Voltage )?(I|Q|Magnitude|Phase) ?(\d{1,3})")


def by_qubit(file: Group, path: Path) -> dict[str, Group]:
    title = attribute(file, "name") or attribute(file, "dataset_name")
    facts = Setup(transition=transition_in(title), calibration_points=2, stack="quantify")
    if any(_is_marked(each, "is_main_coord") for each in file.variables.values()):
        variables, facts = _main(file.variables), replace(facts, calibration_points=0)
    elif "tuid" in file.attributes and {"x0", "y0"} <= file.variables.keys():
        variables = dict(file.variables)
        for key, each in file.variables.items():
            if re.fullmatch(r"x[1-9]", key) and each.values.shape == variables["x0"].values.shape:
                variables[key] = replace(each, dimensions=(key,))
    else:
        return {}
    in_title = qubits_named(title)
    variables, notices = _with_channels_assigned(variables, in_title)
    if "ramsey" in title.lower():
        notices.append(unstated("Quantify does not save an artificial detuning"))
    # The title names the qubit only if the variables do not tell several apart.
    names = [text(each, key) for each in variables.values() for key in ("name", "long_name")]
    is_one = len(in_title) == 1 and set(qubits_named(" ".join(names))) <= set(in_title)
    is_one = is_one and not any(map(is_qubit, (*variables, *names))) and "y2" not in variables
    facts = replace(facts, notices=tuple(notices))
    return {in_title[0] if is_one else "": Measurement(variables, facts=facts)}


def _is_marked(variable: Variable, key: str) -> bool:
    return text(variable, key).lower() == "true" or str(variable.attributes.get(key)) == "True"


def _main(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Without the calibration points, and without single shots if their mean is there."""
    sweeps = {k: v for k, v in variables.items() if _is_marked(v, "is_main_coord")}
    readings = {k: v for k, v in variables.items() if _is_marked(v, "is_main_var")}
    axes = min((each.values.ndim for each in readings.values()), default=1)
    readings = {key: each for key, each in readings.items() if each.values.ndim == axes}
    if axes == 1:
        return {key: replace(each, dimensions=(key,)) for key, each in sweeps.items()} | readings
    names = {each.dimensions: key for key, each in reversed(sweeps.items())}
    return {
        key: replace(each, dimensions=tuple(names.get((axis,), axis) for axis in each.dimensions))
        for key, each in (sweeps | readings).items()
    }


def _with_channels_assigned(
    variables: dict[str, Variable], qubits: list[str]
) -> tuple[dict[str, Variable], list[Notice]]:
    """To the title's qubits in turn, if there are as many. Otherwise each keeps its number."""
    labels = {key: _CHANNEL.fullmatch(text(each, "long_name")) for key, each in variables.items()}
    found = {key: match for key, match in labels.items() if match and key.startswith("y")}
    channels = sorted({int(match[2]) for match in found.values()})
    owners = dict(zip(channels, qubits, strict=True)) if len(qubits) == len(channels) else {}
    assigned = dict(variables)
    for key, match in found.items():
        label = f"{match[1]} {owners[int(match[2])]}" if owners else match[1] + match[2]
        attributes = variables[key].attributes | {"long_name": label}
        assigned[key] = replace(variables[key], attributes=attributes)
    if len(owners) < 2:
        return assigned, []
    pairs = ", ".join(f"channel {channel} to be {qubit}" for channel, qubit in owners.items())
    remark = f"took {pairs}, by their order in the title. Check that against the schedule."
    # Channels may follow the qubits' numbers just as well as the title's order.
    is_sorted = qubits == sorted(qubits, key=in_natural_order)
    return assigned, [Notice("assumed-reading" if is_sorted else "doubtful-reading", remark)]
