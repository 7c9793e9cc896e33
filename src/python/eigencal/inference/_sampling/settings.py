"""The settings of the two samplers."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from eigencal._checks import as_choice, as_count, as_positive
from eigencal._errors import InputError
from eigencal.inference._sampling.diagnostics import FEWEST_DRAWS


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default: start at the main mode, tune in warm-up, and draw until converged.

    Attributes:
        chains: How many chains run.
        min_draws: Each chain keeps at least this many draws,
        max_draws: and stops at this many, converged or not.
    """

    chains: int = 4
    min_draws: int = 1000
    max_draws: int = 50_000

    def __post_init__(self) -> None:
        _set_count(self, "chains", 1)
        _set_count(self, "max_draws", FEWEST_DRAWS)
        _set_count(self, "min_draws", FEWEST_DRAWS)


@dataclass(frozen=True)
class _Step:
    sd: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", as_positive(self.sd, f"{type(self).__name__}'s sd"))


class GaussianStep(_Step):
    """Adds a Gaussian with this standard deviation."""


class LogNormalStep(_Step):
    """Multiplies by exp of a Gaussian with this standard deviation, with the Hastings ratio."""


@dataclass(frozen=True)
class Published:
    """Motamed and Petersson's Algorithm 1: random walks of fixed width, with no tuning.

    Attributes:
        widths: For each sampled quantity, the full width of its uniform step, in the coordinate
            of its prior: a precision for `UniformPrecision`. "tau" serves every experiment that
            has no "NAME.tau" of its own. A `GaussianStep` or a `LogNormalStep` can replace a width.
        iterations: Of each chain, burn-in included.
        burn_in: How many are dropped; by default half.
        thin: Of the rest, every `thin`-th is kept.
        start: At the main "mode", or at a draw from the "prior" as in the paper.
    """

    widths: Mapping[str, float | GaussianStep | LogNormalStep]
    _: KW_ONLY
    chains: int = 1
    iterations: int = 20_000
    burn_in: int | None = None
    thin: int = 1
    start: Literal["mode", "prior"] = "mode"

    def __post_init__(self) -> None:
        if not isinstance(self.widths, Mapping):
            raise InputError(f"widths: expected a dict of step widths, got {self.widths!r}.")
        widths = {
            name: step if isinstance(step, _Step) else as_positive(step, f"The width of {name}")
            for name, step in self.widths.items()
        }
        object.__setattr__(self, "widths", widths)
        for field in ("chains", "iterations", "thin"):
            _set_count(self, field, 1)
        if self.burn_in is None:
            object.__setattr__(self, "burn_in", self.iterations // 2)
        _set_count(self, "burn_in", 0)
        as_choice(self.start, "start", ["mode", "prior"])
        if self._draws < 1:
            raise InputError(
                f"No draw would be kept of {self.iterations} iterations, with burn_in = "
                f"{self.burn_in} and thin = {self.thin}."
            )

    @property
    def _draws(self) -> int:
        return (self.iterations - (self.burn_in or 0)) // self.thin


Sampler = Adaptive | Published


def _set_count(sampler: Sampler, field: str, low: int) -> None:
    object.__setattr__(sampler, field, as_count(getattr(sampler, field), field, low))
