"""A run file's protocols, and the device that they need."""

import math
from collections.abc import Sequence

from eigencal.core.checks import as_choice
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior
from eigencal.io.runfile.schema import Device, ExperimentSection
from eigencal.io.runfile.values import Reader, duration, frequency, setting
from eigencal.quantum.analyses.table import PROTOCOLS
from eigencal.quantum.protocols import Echo, Ramsey, StandardProtocol
from eigencal.quantum.transmon import (
    DECAY_TIMES,
    DISPERSION_01,
    FREQUENCIES,
    PARAMETERS,
    SLOW_TIMES,
)

DEVICE: dict[str, Reader] = {
    **dict.fromkeys([*FREQUENCIES, DISPERSION_01], frequency),
    **dict.fromkeys(DECAY_TIMES + SLOW_TIMES, duration),
}
_PROTOCOLS = {name: kind.sequence for name, kind in PROTOCOLS.items() if kind.sequence}
_ANHARMONICITY = 200.0  # MHz, as is typical.


def read_protocol(section: ExperimentSection) -> StandardProtocol:
    kind = as_choice(section.protocol, "protocol", _PROTOCOLS)
    for key in ("drive", "pi_time", *["pi_amplitude"] * (kind == "rabi")):
        if getattr(section, key) is None:
            raise InputError(f'the key "{key}" is missing.')
    unused = "time_unit" if kind == "rabi" else "pi_amplitude"
    if getattr(section, unused) is not None:
        raise InputError(f'"{unused}" has no meaning with protocol = "{kind}". Remove it.')
    prepare_drive = section.prepare_drive
    return _PROTOCOLS[kind](
        transition=section.transition,
        drive=frequency(section.drive, "drive"),
        pi_time=duration(section.pi_time, "pi_time"),
        prepare_drive=None if prepare_drive is None else frequency(prepare_drive, "prepare_drive"),
    )


def device_priors(
    device: Device, protocols: Sequence[StandardProtocol], notices: list[Notice]
) -> dict[str, Prior | float]:
    stated, defaults = device.stated(), _defaults(protocols)
    if ("f12_minus" in stated) != ("f12_plus" in stated):
        defaults = {key: value for key, value in defaults.items() if not key.startswith("f12")}
    priors: dict[str, Prior | float] = {}
    for key, read in DEVICE.items():
        if key in stated:
            priors[key] = setting(stated[key], key, read)
        elif key in defaults:
            priors[key] = defaults[key]
        elif key in PARAMETERS:
            raise InputError(f'the key "{key}" is missing.')
    if "f12_minus" not in stated and all(each.transition == 0 for each in protocols):
        notices += _leakage_notices(protocols)
    return priors


def _defaults(protocols: Sequence[StandardProtocol]) -> dict[str, float]:
    """For the parameters that these protocols barely feel."""
    lower = {each.prepare_drive or each.drive for each in protocols}
    upper = {each.drive for each in protocols if each.transition == 1}
    fringes = {each.transition for each in protocols if isinstance(each, Ramsey)}
    coherent = {each.transition for each in protocols if isinstance(each, Ramsey | Echo)}
    defaults = {}
    if len(lower) == 1 and 0 not in fringes:
        defaults["f01"] = min(lower)
    if len(upper) <= 1 and 1 not in fringes:
        f12 = min(upper) if upper else min(lower) - _ANHARMONICITY
        defaults |= {"f12_minus": f12, "f12_plus": f12}
    if not upper:
        defaults["t1_2"] = math.inf
    if not coherent:
        defaults["t2_1"] = math.inf
    if 1 not in coherent:
        defaults["t2_2"] = math.inf
    return defaults


def _leakage_notices(protocols: Sequence[StandardProtocol]) -> list[Notice]:
    """Level 2 shifts 0↔1 while a pulse is on, and a fringe shows that as a phase."""
    pi_times = [each.pi_time for each in protocols if isinstance(each, Ramsey)]
    if not pi_times:
        return []
    phase = 1 / (2 * _ANHARMONICITY * min(pi_times))
    text = (
        f"f12 was taken to lie {_ANHARMONICITY:g} MHz under the drive. It turns the fringe by "
        f"about {phase:.1g} rad, so an error in it moves f01 a little. Give f12_minus and f12_plus "
        "if you know them."
    )
    return [Notice("assumed-f12", text)]
