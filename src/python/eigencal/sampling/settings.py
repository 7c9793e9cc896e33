"""The settings of the two samplers."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from eigencal.core.checks import as_choice, as_count, as_positive
from eigencal.core.errors import InputError
from eigencal.core.limits import CHAINS, DRAWS, ITERATIONS, KEPT_VALUES, Limit
from eigencal.core.memory import require_memory
from eigencal.core.stored import stored
from eigencal.problem.problem import Problem
from eigencal.sampling.diagnostics import FEWEST_DRAWS


class _Unstated(int):
    """A default, told apart from the same number given by a user."""


_MAX_DRAWS = _Unstated(50_000)


@stored("adaptive-sampler", "chains min_draws max_draws")
@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default: start at the main mode, tune in warm-up, and draw until converged.

    Attributes:
        chains: How many chains run.
        min_draws: Each chain keeps at least this many draws,
        max_draws: and stops at this many, converged or not. Unless it is given, a fit stops
            sooner once its draws show that it is far from converging.
    """

    chains: int = 4
    min_draws: int = 1000
    max_draws: int = _MAX_DRAWS

    def __post_init__(self) -> None:
        _set_count(self, "chains", 1, CHAINS)
        if not may_give_up(self):
            _set_count(self, "max_draws", FEWEST_DRAWS, DRAWS)
        _set_count(self, "min_draws", FEWEST_DRAWS, DRAWS)
        DRAWS.check(self.chains * self.max_draws, "chains × max_draws")


def may_give_up(sampler: Adaptive) -> bool:
    return isinstance(sampler.max_draws, _Unstated)


@dataclass(frozen=True)
class _Step:
    sd: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", as_positive(self.sd, f"{type(self).__name__}'s sd"))


@stored("gaussian-step", "sd")
class GaussianStep(_Step):
    """Adds a Gaussian with this standard deviation."""


@stored("log-normal-step", "sd")
class LogNormalStep(_Step):
    """Multiplies by exp of a Gaussian with this standard deviation, with the Hastings ratio."""


@stored("published-sampler", "widths chains iterations burn_in thin start")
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
        _set_count(self, "chains", 1, CHAINS)
        _set_count(self, "iterations", 1, ITERATIONS)
        _set_count(self, "thin", 1, ITERATIONS)
        if self.burn_in is None:
            object.__setattr__(self, "burn_in", self.iterations // 2)
        _set_count(self, "burn_in", 0, ITERATIONS)
        as_choice(self.start, "start", ["mode", "prior"])
        if kept_draws(self) < 1:
            raise InputError(
                f"No draw would be kept of {self.iterations} iterations, with burn_in = "
                f"{self.burn_in} and thin = {self.thin}."
            )
        DRAWS.check(self.chains * kept_draws(self), "chains × (iterations − burn_in) / thin")


def kept_draws(sampler: Published) -> int:
    return (sampler.iterations - (sampler.burn_in or 0)) // sampler.thin


Sampler = Adaptive | Published


def require_room(sampler: Sampler, problem: Problem, draws: int | None = None) -> None:
    """Refuses a fit whose draws and chains could not be held, before any work.

    `draws` is the length of a chain once it is extended.
    """
    if draws is not None:
        fewest = most = draws
        DRAWS.check(sampler.chains * draws, "chains × draws")
    elif isinstance(sampler, Adaptive):
        fewest, most = min(sampler.min_draws, sampler.max_draws), sampler.max_draws
    else:
        fewest = most = kept_draws(sampler)
    chains, size, points = sampler.chains, problem.space.size, int(problem.offsets[-1])
    KEPT_VALUES.check(chains * most * size, "chains × draws × parameters")
    # Draws are held as positions, as values and stacked. A chain has the data and two predictions.
    require_memory(
        8 * 3 * chains * (fewest * size + points),
        f"{chains:,} chains of {fewest:,} draws of {size:,} parameters, on {points:,} points,",
        DRAWS.way_out,
    )


def _set_count(sampler: Sampler, field: str, low: int, limit: Limit) -> None:
    count = as_count(getattr(sampler, field), field, low)
    object.__setattr__(sampler, field, limit.check(count, field))


# One record's fit is repeated all day, so it stops as soon as it has converged.
FOR_ONE_RECORD = Adaptive(min_draws=256)
