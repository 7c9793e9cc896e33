"""Quantify's dataset.hdf5: sweeps `x0`, `x1`, ... and readings `y0`, `y1`, ... along one axis."""

import re
from dataclasses import replace

from eigencal.io.containers.tree import Group
from eigencal.io.formats.conventions import text
from eigencal.io.formats.facts import Measurement, attribute, transition_in
from eigencal.io.tables.qubits import qubits_named
from eigencal.io.tables.roles import is_qubit
from eigencal.io.tables.table import Facts


def by_qubit(file: Group) -> dict[str, Group]:
    if "tuid" not in file.attributes or not {"x0", "y0"} <= file.variables.keys():
        return {}
    title, variables = attribute(file, "name"), dict(file.variables)
    for key, each in file.variables.items():
        if re.fullmatch(r"x[1-9]", key) and each.values.shape == variables["x0"].values.shape:
            variables[key] = replace(each, dimensions=(key,))
    # The title names the qubit only if the variables do not tell several apart.
    names = [text(each, key) for each in variables.values() for key in ("name", "long_name")]
    in_title = qubits_named(title)
    is_one = len(in_title) == 1 and set(qubits_named(" ".join(names))) <= set(in_title)
    is_one = is_one and not any(map(is_qubit, (*variables, *names))) and "y2" not in variables
    facts = Facts(transition=transition_in(title), calibration_points=2)
    return {in_title[0] if is_one else "": Measurement(variables, facts=facts)}
