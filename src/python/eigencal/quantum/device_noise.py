"""The `device` noise model: shot noise, drift, a discrepancy and bad points, in one filter."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from eigencal.core.checks import Array, as_array, as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Distribution, Hyperparameter, Setting
from eigencal.core.priors import LogUniform, Prior, Uniform
from eigencal.gp.likelihood import Rank
from eigencal.inference.experiment import Experiment, WanderingLevel
from eigencal.native import cpp
from eigencal.quantum.signal import FRINGE_ROWS, SignalModel

# Of the drift, in cycles over the longest delay: from unseen to a fringe that is washed out.
_DRIFT_CYCLES = (3e-5, 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceExperiment(Experiment):
    """One series y, (n,), in the order of measurement.

    Attributes:
        shots: Behind each point, (n,), if y is a population and they are known.
        rows: Each point's place in the order of measurement, from 1. Dropped points leave gaps.
        lines, source: Where in which file each point stands, for warnings.
        signal_range: The values that a reading can take lie about this far apart.
        suspects: 1 for each point that the search for the mode should leave out.
        sigma, tau: Of the additive discrepancy, as in `kernels.Exponential`.
        drift, drift_length: The frequency's standard deviation in MHz, and over how many rows its
            correlation falls to 1/e.
    """

    shots: Array | None = None
    rows: Array | None = None
    lines: Array | None = None
    source: str = ""
    signal_range: float = 1.0
    suspects: Array | None = None
    sigma: Setting = None
    tau: Setting = None
    drift: Setting = None
    drift_length: Setting = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rows is None:
            object.__setattr__(self, "rows", np.arange(1.0, len(self.t) + 1))
        for name in ("shots", "rows", "lines"):
            if (values := getattr(self, name)) is not None:
                values = as_array(values, name, (0, 1))
                if values.size not in (1, len(self.t)) or values.min() < 1:
                    raise InputError(f"{name}: expected 1 or more for each of the points.")
                object.__setattr__(self, name, np.broadcast_to(values, self.t.shape).copy())

    def _check_noise(self) -> None:
        for each in self._hyperparameters():
            setting = each.setting
            high = setting.support[1] if isinstance(setting, Distribution) else setting
            if as_number(high, each.name, finite=False) < 0:
                raise InputError(f"{each.name}: expected 0 or more, got {setting}.")

    @property
    def _signal(self) -> SignalModel:
        assert isinstance(self.model, SignalModel)
        return self.model

    @property
    def _phase_times(self) -> Array | None:
        return self._signal.phase_times(self.t)

    @property
    def _prediction_rows(self) -> int:
        return 1 if self._phase_times is None else FRINGE_ROWS

    @property
    def _spacing(self) -> float:
        return float(np.ptp(self.t)) / len(self.t) or 1.0

    def _hyperparameters(self) -> list[Hyperparameter]:
        points, size = len(self.t), self.signal_range
        if self._phase_times is None:
            # A slow discrepancy can mimic a decay, so the data must ask for it.
            sigma: Prior = LogUniform(1e-4 * size, 0.3 * size)
            steps = points + 1.0
        else:
            # It has no effect on a fringe, and would only blur the offset.
            sigma, steps = Uniform(1e-7 * size, 0.3 * size), 2 + points / 20
        tau = 1.0 if self.sigma == 0 else LogUniform(self._spacing, steps * self._spacing)
        weak = [
            Hyperparameter("noise", Uniform(1e-7 * size, size), "amplitude"),
            Hyperparameter("sigma", sigma, "amplitude"),
            Hyperparameter("tau", tau, "length"),
        ]
        if (phase_times := self._phase_times) is not None:
            sizes = LogUniform(*np.divide(_DRIFT_CYCLES, phase_times.max() or 1.0))
            rows = 1.0 if self.drift == 0 else LogUniform(1, points + 1)
            weak.append(Hyperparameter("drift", sizes, "frequency", "MHz"))
            weak.append(Hyperparameter("drift_length", rows, "number", "rows"))
        return [
            each if (stated := getattr(self, each.name)) is None else replace(each, setting=stated)
            for each in weak
        ]

    def _wandering_levels(self) -> list[WanderingLevel]:
        levels = [
            WanderingLevel(self._signal.level_parameters(), "sigma", "tau", np.ptp(self.t) / 4)
        ]
        if self._phase_times is not None:
            frequencies = self._signal.drifting_parameters()
            levels.append(WanderingLevel(frequencies, "drift", "drift_length", len(self.t) / 2))
        return levels

    def _scatter_range(self) -> tuple[float, float]:
        return 1e-7 * self.signal_range, np.inf

    def _weights(self) -> Array:
        return np.ones(self.y.shape) if self.suspects is None else 1 - self.suspects

    def _likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        assert self.rows is not None
        nothing, phase_times = np.zeros(len(self.t)), self._phase_times
        columns = [
            self.y,
            np.abs(np.diff(self.rows, prepend=0)),
            np.abs(np.diff(self.t, prepend=0)),
            nothing if self.shots is None else 1 / self.shots,
            nothing if self.errors is None else self.errors,
            *([] if phase_times is None else [phase_times]),
        ]
        return cpp.DeviceLikelihood(columns, self.signal_range)

    def _subset(self, indices: Any) -> Self:
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[indices] for name, each in arrays.items()})
