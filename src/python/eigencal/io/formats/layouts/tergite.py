"""Tergite's NetCDF: a variable such as `yq16` for each qubit, over sweeps that are its own."""

import re
from dataclasses import replace
from pathlib import Path

from eigencal.core.notices import Notice
from eigencal.io.containers.tree import Group, Variable
from eigencal.io.formats.conventions import text
from eigencal.io.formats.facts import Measurement, attribute
from eigencal.io.tables.table import Facts

_UNITS = {"delay": "s", "duration": "s", "detuning": "Hz", "frequenc": "Hz"}  # It writes "NA".
_CORRECTIONS = Notice(
    "doubtful-reading",
    "mw_amplitudes_sweep holds corrections to an amplitude that the file does not give.",
)


def by_qubit(file: Group, path: Path) -> dict[str, Group]:
    title = attribute(file, "name")
    transition = 1 if re.search(r"(?<![^_])(12|ef)(?![^_])", title) else 0 if title else None
    qubits: dict[str, Group] = {}
    for key, signal in file.variables.items():
        qubit = text(signal, "qubit") or key[1:]
        is_own = text(signal, "qubit") or any(axis.endswith(qubit) for axis in signal.dimensions)
        is_complex = "ReIm" in signal.dimensions or signal.values.dtype.kind == "c"
        if not (qubit and key.startswith("y") and is_own and is_complex):
            continue
        axes = {axis: _bare(axis, file.variables.get(axis), qubit) for axis in signal.dimensions}
        variables = {
            name: _described(file.variables[axis], name, (name,))
            for axis, name in axes.items()
            if axis in file.variables
        }
        # Tergite's first dimension runs fastest.
        signal = replace(signal, values=signal.values.T)
        variables["signal"] = _described(signal, "signal", tuple(axes.values())[::-1])
        notices = (_CORRECTIONS,) if "mw_amplitudes_sweep" in variables else ()
        facts = Facts(transition=transition, calibration_points=0, notices=notices, stack="tergite")
        qubits[qubit] = Measurement(variables, facts=facts)
    return dict(sorted(qubits.items(), key=lambda item: (len(item[0]), item[0])))


def _bare(axis: str, sweep: Variable | None, qubit: str) -> str:
    """A sweep's name ends in that of its qubit or coupler."""
    owners = [text(sweep, "coupler"), text(sweep, "qubit")] if sweep else []
    owner = next((each for each in (*owners, qubit) if each and axis.endswith(each)), "")
    return re.sub(r"(q\d+_?)+$", "", axis.removesuffix(owner)).rstrip("_") or axis


def _described(variable: Variable, name: str, dimensions: tuple[str, ...]) -> Variable:
    unit = text(variable, "units")
    if unit in ("", "NA"):
        unit = next((unit for word, unit in _UNITS.items() if word in name), "")
    attributes = variable.attributes | {"units": unit, "long_name": ""}
    return replace(variable, attributes=attributes, dimensions=dimensions)
