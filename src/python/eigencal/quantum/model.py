"""The transmon as a compiled model, for the sampler."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import Array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.models.base import BoundModel, Model, Remarks
from eigencal.native import cpp
from eigencal.quantum.derived import UNITS, derive
from eigencal.quantum.fringe_checks import alias_warning, mirror_remarks
from eigencal.quantum.protocols import Rabi
from eigencal.quantum.sequence import Protocol, as_protocol
from eigencal.quantum.transmon import (
    DECAY_TIMES,
    DEPHASINGS,
    DISPERSION_01,
    FREQUENCIES,
    LEVELS,
    PARAMETERS,
)


@dataclass(frozen=True)
class TransmonModel(Model):
    """The populations of `levels`, a row for each, against what the protocol sweeps."""

    protocol: Protocol
    levels: tuple[int, ...]
    dephasing: str
    name: str = ""  # The experiment's.

    @property
    def input_unit(self) -> str:  # type: ignore[override]
        return "" if self.protocol.sweeps_amplitude else "us"

    def __post_init__(self) -> None:
        as_protocol(self.protocol)
        levels = tuple(as_count(level, "levels", 0, LEVELS - 1) for level in self.levels)
        if not levels or len(set(levels)) < len(levels):
            raise InputError(f"levels: expected one or more, each once, got {levels}.")
        object.__setattr__(self, "levels", levels)
        as_choice(self.dephasing, "dephasing", DEPHASINGS)

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        if series != len(self.levels):
            raise InputError(
                f"y: expected a series for each of levels {self.levels}, got {series}."
            )
        model = self.native(t, names)
        return BoundModel(cpp.SEQUENCE_MODEL, model.address, model)

    def native(
        self, t: Array, names: Sequence[str], signal: tuple[int, int, bool, float] | None = None
    ) -> Any:
        """`signal` is the Signal of lindblad.hpp."""
        self.protocol._inputs(t)
        _require_parameters(names)
        positions = [names.index(name) for name in PARAMETERS]
        optional = [
            names.index(name) if name in names else None
            for name in (DISPERSION_01, self._amplitude_unit(names))
        ]
        table = self.protocol.segment_table
        return cpp.SequenceModel(*table, self.levels, self.dephasing, positions, signal, *optional)

    def _amplitude_unit(self, names: Collection[str]) -> str:
        """The parameter that divides a swept amplitude, if `names` has it."""
        own = f"{self.name}.pi_amplitude"
        return own if own in names else "pi_amplitude"

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        _require_parameters(supports)
        for name in DECAY_TIMES:
            low, high = supports[name]
            if not _is_positive(low, high):
                given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                raise InputError(f"{name}: expected a positive time, got {given} us.")
        if DISPERSION_01 in supports and -math.inf < supports[DISPERSION_01][0] < 0:
            raise InputError(f"{DISPERSION_01}: expected 0 or more, as it is half a splitting.")
        if (unit := self._amplitude_unit(supports)) in supports:
            low, high = supports[unit]
            if not _is_positive(low, high):
                raise InputError(f"{unit}: expected positive values, got {low:g} to {high:g}.")
        elif isinstance(self.protocol, Rabi):
            raise InputError(
                "Rabi needs pi_amplitude, the amplitude of a π pulse. Give it a value or a prior."
            )

    def units(self) -> dict[str, str]:
        units = dict.fromkeys([*FREQUENCIES, DISPERSION_01], "MHz") | UNITS
        own = {f"{self.name}.{name}": unit for name, unit in UNITS.items()}
        return units | dict.fromkeys(DECAY_TIMES, "us") | own

    def interchangeable(self) -> list[tuple[str, str]]:
        return [("f12_minus", "f12_plus")]

    def resolution(self, name: str, t: Array) -> float | None:
        protocol = self.protocol
        if name.endswith("pi_amplitude") and protocol.sweeps_amplitude:
            return None
        if name in protocol._frequencies() or (name == DISPERSION_01 and protocol.transition == 0):
            return 1 / (4 * (protocol.coherent_time(t) or 1.0))
        return math.inf

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return derive(self.protocol, self.dephasing, draws)

    def remarks(
        self,
        t: Array,
        models: Sequence[Model],
        draws: Mapping[str, Array],
        ranges: Mapping[str, tuple[float, float]],
    ) -> Remarks:
        if (drive := self.protocol.fringe_drive()) is None:
            return Remarks([], {})
        names = self.protocol._frequencies()
        fastest = max(np.median(np.abs(draws[name] - drive)) for name in names)
        if self.protocol.transition == 0 and DISPERSION_01 in draws:
            fastest += np.median(np.abs(draws[DISPERSION_01]))
        alias = alias_warning(float(fastest), t)
        warnings = [f"{self.name}: {alias}"] if alias else []
        transmons = [getattr(model, "populations", model) for model in models]
        protocols = [each.protocol for each in transmons if isinstance(each, TransmonModel)]
        drives = {each.fringe_drive() for each in protocols if each._frequencies() == names}
        if drives - {drive, None}:
            return Remarks(warnings, {})
        mirror = mirror_remarks(names, drive, draws, ranges)
        return Remarks(mirror.warnings + warnings, mirror.candidates)


def _is_positive(low: float, high: float) -> bool:
    # A normal prior has no lower end to get wrong: its draws under zero are rejected.
    return not (high <= 0 or -math.inf < low < 0)


def _require_parameters(names: Collection[str]) -> None:
    if missing := [name for name in PARAMETERS if name not in names]:
        raise InputError(f"The transmon needs {', '.join(missing)}. Give each a value or a prior.")
