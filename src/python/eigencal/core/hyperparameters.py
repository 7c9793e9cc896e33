"""How a kernel tells the layers above what can be sampled."""

from dataclasses import dataclass
from typing import Literal


class Distribution:
    """What this layer knows of a prior: that it is not a number, and where it lives."""

    @property
    def support(self) -> tuple[float, float]:
        raise NotImplementedError


# A number is fixed, a distribution is sampled, and None asks for a weak prior scaled to the data.
Setting = float | Distribution | None


# Decides the unit and the weak prior: an amplitude scales with y, a length with t, and a frequency
# with 1/t.
Role = Literal["amplitude", "length", "frequency", "number"]
ROLES: dict[str, Role] = {
    "sigma": "amplitude",
    "tau": "length",
    "frequency": "frequency",
    "gamma": "number",
}


@dataclass(frozen=True)
class Hyperparameter:
    name: str
    setting: Setting
    role: Role
    unit: str = ""
