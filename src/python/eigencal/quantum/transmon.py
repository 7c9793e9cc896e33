"""The device: three measured levels and a guard level."""

import math
from dataclasses import dataclass

from eigencal.core.checks import as_choice, as_number, as_positive

LEVELS = 4
FREQUENCIES = ("f01", "f12_minus", "f12_plus")
DECAY_TIMES = ("t1_1", "t1_2", "t2_1", "t2_2")
PARAMETERS = FREQUENCIES + DECAY_TIMES  # In the order that the kernels take them.
DISPERSION_01 = "charge_dispersion_01"  # Half the splitting of f01. A fit may name it.
SLOW_TIMES = ("t2_slow_1", "t2_slow_2")  # By transition. A fit may name them.
DEPHASINGS = ("pure", "inverse-rate")


@dataclass(frozen=True)
class Transmon:
    """A four-level transmon whose 1↔2 frequency flips with the charge parity.

    The guard level has f23 = f12_minus + f12_plus − f01, T1_3 = ⅔ T1_2 and T2_3 = T2_2.

    Attributes:
        f01: The 0↔1 frequency, in MHz.
        f12_minus, f12_plus: The 1↔2 frequency in each parity, in MHz. Their order has no effect.
        t1_1, t1_2: The lifetimes of levels 1 and 2, in µs. They may be infinite.
        t2_1, t2_2: The dephasing times, in µs. They may be infinite.
        dephasing: How these give the jump operator diag(0, g_1, g_2, g_3). With "pure",
            g_k = g_{k−1} + √(2/T2_k), so T2_k is the pure dephasing time of k−1↔k. With
            "inverse-rate", g_k = 1/√T2_k and g_3 = 2 g_2 − g_1.
        t2_slow_1, t2_slow_2: The dephasing times from slow noise, in µs, which an echo undoes.
            The frequency of k−1↔k is constant within a shot and Gaussian between shots, so that a
            Ramsey fringe is multiplied by exp(−(t/T2_slow_k)²). Both transitions move together.
    """

    f01: float
    f12_minus: float
    f12_plus: float
    t1_1: float
    t1_2: float
    t2_1: float
    t2_2: float
    dephasing: str = "pure"
    t2_slow_1: float = math.inf
    t2_slow_2: float = math.inf

    def __post_init__(self) -> None:
        for name in FREQUENCIES:
            object.__setattr__(self, name, as_number(getattr(self, name), name, unit="MHz"))
        for name in DECAY_TIMES + SLOW_TIMES:
            time = as_positive(getattr(self, name), name, finite=False, unit="us")
            object.__setattr__(self, name, time)
        as_choice(self.dephasing, "dephasing", DEPHASINGS)
