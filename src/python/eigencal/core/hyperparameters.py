"""How a kernel or a noise model tells the layers above what can be sampled."""

from dataclasses import dataclass
from typing import Literal

from eigencal.core.priors import Prior

# A number is fixed, a prior is sampled, and None asks for a weak prior scaled to the data.
Setting = float | Prior | None


# Decides the unit and the weak prior: an amplitude scales with y, a length with t, and a frequency
# with 1/t.
Role = Literal["amplitude", "length", "frequency", "number"]
ROLES: dict[str, Role] = {
    "sigma": "amplitude",
    "tau": "length",
    "frequency": "frequency",
    "gamma": "number",
}
MEANINGS = {
    "noise": "scatter of a point, beyond stated errors and shot noise",
    "sigma": "size of the discrepancy: what the model lacks",
    "tau": "length over which the discrepancy changes",
    "frequency": "at which the discrepancy oscillates",
    "gamma": "smoothness of the discrepancy",
}


@dataclass(frozen=True)
class Hyperparameter:
    name: str
    setting: Setting
    role: Role
    unit: str = ""
    meaning: str = ""
    axis: int | None = None  # The one input that a length is for.
