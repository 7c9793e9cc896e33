"""The unit and the meaning of each quantity that a qubit's fit can report."""

from eigencal.models.base import Quantity

DELAY = Quantity("us", "delay")

QUANTITIES = {
    "f01": Quantity("MHz", "frequency of the 0-1 transition"),
    "f12": Quantity("MHz", "frequency of the 1-2 transition"),
    "f12_minus": Quantity("MHz", "1-2 frequency, the lower of its two"),
    "f12_plus": Quantity("MHz", "1-2 frequency, the higher of its two"),
    "charge_dispersion_01": Quantity("MHz", "half the splitting of the 0-1 line"),
    "detuning": Quantity("MHz", "distance between the drive and the qubit"),
    "charge_dispersion": Quantity("MHz", "half the distance between the two lines"),
    "resonant_detuning": Quantity("MHz", "how far the qubit lies above the drive"),
    "zz": Quantity("MHz", "the qubit's shift when its neighbour is excited"),
    "pi_amplitude": Quantity("", "drive amplitude of a pi pulse"),
    "pi_time": Quantity("us", "length of a pi pulse"),
    "stretch": Quantity("", "the decay's exponent: 1 is exponential, 2 Gaussian"),
    "line_weight": Quantity("", "the lower line's share of the two"),
    "splitting": Quantity("MHz", "distance between neighbours of the three lines"),
    "contrast": Quantity("", "share of the signal that the readout keeps"),
    "offset": Quantity("", "shift of the reading"),
}
for _level, _pair in ((1, "0-1"), (2, "1-2")):
    QUANTITIES |= {
        f"t1_{_level}": Quantity("us", f"T1, the lifetime of level {_level}"),
        f"t2_{_level}": Quantity("us", f"dephasing time of {_pair}, without T1's share"),
        f"t2_slow_{_level}": Quantity("us", f"dephasing time of {_pair} that an echo undoes"),
        f"t2star_{_level}": Quantity("us", f"T2*, in which the {_pair} fringe falls to 1/e"),
        f"t2echo_{_level}": Quantity("us", f"T2, in which the {_pair} echo falls to 1/e"),
        **{
            f"f{_level - 1}{_level}_if_{side}": Quantity(
                "MHz", f"{_pair} frequency, if {side} the drive"
            )
            for side in ("below", "above")
        },
    }


def frequency_name(transition: int) -> str:
    return f"f{transition}{transition + 1}"


def under_artificial_detuning(transition: int) -> dict[str, Quantity]:
    """The meanings that it changes."""
    return {"detuning": Quantity("MHz", "the fringe's frequency, artificial detuning included")} | {
        f"{frequency_name(transition)}_if_{side}": Quantity(
            "MHz", f"{transition}-{transition + 1} frequency, if {side} the detuned drive"
        )
        for side in ("below", "above")
    }


def described(experiment: str) -> dict[str, Quantity]:
    """Each under its own name, and under the one that it has where experiments differ on it."""
    return QUANTITIES | {f"{experiment}.{name}": each for name, each in QUANTITIES.items()}
