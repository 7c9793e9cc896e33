"""qibocal's .npz: a record array for each qubit, under a key in literal quotes, with no units."""

import re

from eigencal.io.containers.tree import Group, Variable

_SWEEPS = {"wait", "amp"}
_VALUES = {"signal", "phase", "prob", "error", "errors", "i", "q"}
_UNITS = {"wait": "ns", "phase": "rad"}


def by_qubit(file: Group) -> dict[str, Group]:
    qubits = {}
    for key, record in file.variables.items():
        sweep, *values = names = record.values.dtype.names or ("",)
        if not (re.fullmatch('".+"', key) and sweep in _SWEEPS and set(values) <= _VALUES):
            return {}
        fields = {
            name: Variable(record.values[name], {"units": _UNITS.get(name)}) for name in names
        }
        qubits[key.strip('"')] = Group(fields)
    return qubits
