"""The least-squares trials by which a built-in analysis finds its shapes and its starts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eigencal.core.arrays import distinct
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import CoordinatePrior, LogUniform, Prior, Scale, Tabulated, Uniform
from eigencal.core.record import Record
from eigencal.models.draws import Simulator
from eigencal.problem.problem import Problem
from eigencal.problem.space import Space
from eigencal.quantum import checks
from eigencal.quantum.analyses.base import NO_OPTIONS, SHAPES, Builder, Options
from eigencal.quantum.analyses.signal import Signal, neutral_values
from eigencal.quantum.device.shots import FEWEST_TO_LEARN_NOISE
from eigencal.quantum.frequencies import (
    densest_step,
    sampling_limit,
)
from eigencal.search.least_squares import LeastSquares

# Half the prior says exponential. With less, a true exponential's interval widens by over a fifth.
ANY_STRETCH = Tabulated.of([0.5, 1, 1, 2, 2, 3], [0.06, 0.5, 0.25, 0.13, 0.06])
REACH = 3.0  # Of a level or an amplitude, in ranges of the signal.
_LONGEST = 100.0  # Lifetime, in lengths of the record.
_WORTH_A_START, _HOPELESS = 2.0, 10.0  # Nats by which a shape beats a simpler one, or trails.


class Trial(NamedTuple):
    """A least-squares fit of some of a formula's numbers."""

    misfit: float  # In nats.
    values: dict[str, float]

    def __lt__(self, other: Any) -> bool:
        return self.misfit < other.misfit


class BuiltIn(Builder):
    """Its `signal` has the formula, and its priors and starts follow the data.

    It works in the names of the formula's numbers. `priors` has one for each that may be free, and
    `constants` the rest. `results` gives the reported names of those that are not nuisances.
    """

    axis: ClassVar[Any] = "time"
    takes_shape = True
    finest_step: ClassVar[float] = 5e-4  # In µs. A finer sweep was probably given in seconds.
    signal: type[Signal]

    def __init__(self, record: Record, options: Options = NO_OPTIONS) -> None:
        super().__init__(record, options)
        self.stretch, self.span = SHAPES[options.shape], self.record.span
        self.notices += checks.of_time_unit(self.x, self.finest_step) if self.axis == "time" else []
        tame = self.y[self.weights > 0]
        self.mean, self.origin = float(tame.mean()), self.x.min()
        self.level = Uniform(tame.min() - REACH * self.range, tame.max() + REACH * self.range)
        # With few delays, most of the decay may lie between the first two.
        is_sparse = len(distinct(self.x)) < FEWEST_TO_LEARN_NOISE
        shortest = densest_step(self.x, 1) / 8 if is_sparse else densest_step(self.x, 4) / 2
        self.lifetime = LogUniform(shortest, _LONGEST * self.span)
        self.results: dict[str, str] = {"stretch": "stretch"}
        self.priors: dict[str, Prior | float] = {}
        self.constants: dict[str, float] = {}
        self.fields: dict[str, Any] = {}  # Of the signal.
        self._simulators: dict[Any, Simulator] = {}

    @cached_property
    def sampling_limit(self) -> float:
        return sampling_limit(self.x)

    def name_of(self, argument: str) -> str:
        return self.results.get(argument, f"{self.name}.{argument}")

    def prior(self, argument: str) -> Prior | float:
        """The user's, or else the one that follows the data."""
        return self.stated.get(self.name_of(argument), self.priors[argument])

    def support(self, argument: str) -> tuple[float, float]:
        """Where nearly all of the prior lies."""
        if not isinstance(prior := self.prior(argument), Prior):
            return prior, prior
        return prior.in_coordinates().plausible_range()

    def _simulator(self, values: Mapping[str, Any]) -> Simulator:
        if (key := (self.signal, *values, *self.constants.items())) not in self._simulators:
            arguments: Any = self.constants | {argument: {argument: 1.0} for argument in values}
            model = self.signal(name=self.name, arguments=arguments, **self.fields)
            self._simulators[key] = Simulator(model, self.x, list(values), 1, self.name)
        return self._simulators[key]

    def trial(self, start: dict[str, float], **held: float) -> Trial:
        """From this start. Sizes may start at zero: the first step then solves for them."""
        settings: dict[str, CoordinatePrior | float] = {}
        for argument in start | held:
            prior = self.prior(argument)
            if not isinstance(prior, Prior) or argument in held:
                low, high = self.support(argument)
                settings[argument] = min(max(held.get(argument, 0.0), low), high)
            elif isinstance(prior, Tabulated):  # A descent cannot leave a singled-out value.
                settings[argument] = CoordinatePrior(Scale.LINEAR, *prior.support)
            else:
                settings[argument] = prior.in_coordinates()
        space = Space([settings], [])
        part = (self._simulator(settings), self.y, self.weights, 1e-7 * self.range, math.inf)
        point = np.array(
            [each.prior.coordinate(np.array(start[each.name])) for each in space.unknowns]
        )
        minimum = LeastSquares(space, [part]).descend(point)
        values = space.values(minimum.coordinates).tolist()
        return Trial(minimum.misfit, dict(zip(settings, values, strict=True)))

    def residuals(self, trial: Trial) -> Array:
        return self.y - self._simulator(trial.values)(np.array([list(trial.values.values())]))[0]

    def require_signal(self, residuals: Array, trials: int, notice: Notice) -> bool:
        tame = self.record.take(self.weights > 0)
        if not (found := checks.has_signal(tame, residuals[self.weights > 0], trials)):
            self.notices.append(notice)
        return found

    def envelopes(self, free: Trial) -> list[Trial]:
        """The fits with a free stretch and with each singled-out one, as far as they compete."""
        if not isinstance(self.prior("stretch"), Tabulated):
            return [free]
        near = [1.0, 2.0] if free.values["stretch"] > 1.5 else [1.0]
        held = [self.trial(free.values, stretch=each) for each in near]
        kept = [each for each in held if each.misfit < free.misfit + _HOPELESS]
        return kept + [free] * (min(held).misfit > free.misfit + _WORTH_A_START)

    def problem_from(self, starts: Sequence[Trial], arguments: Iterable[str]) -> Problem:
        """In which these arguments are free. A start that lacks one is without that feature."""
        names = {argument: self.name_of(argument) for argument in arguments}
        priors = {name: self.prior(argument) for argument, name in names.items()}
        neutral = neutral_values(self.signal.formula) | self.constants
        guesses = [{k: each.values.get(a, neutral[a]) for a, k in names.items()} for each in starts]
        formula: Any = self.constants | {argument: {name: 1.0} for argument, name in names.items()}
        model = self.signal(
            name=self.name,
            arguments=formula,
            priors={k: each for k, each in priors.items() if "." in k and isinstance(each, Prior)},
            signal_unit=self.record.y_unit,
            guesses=tuple(guesses),
            **self.fields,
        )
        return self.problem_of(model, priors)
