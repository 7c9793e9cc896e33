"""A checked calibration problem: experiments that share θ, and a prior for every unknown."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from eigencal.core.checks import Array, as_amount
from eigencal.core.distributions.scipy_priors import from_scipy
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.limits import PARAMETERS, require_usable_size
from eigencal.core.notices import Notice
from eigencal.core.priors import CoordinatePrior, Prior, Scale
from eigencal.models.base import Quantity
from eigencal.models.draws import Draws, Simulator
from eigencal.models.recognition import as_model
from eigencal.noise.base import NoiseModel
from eigencal.problem.chain import BATCH
from eigencal.problem.derived import Derived, checked_derived, derive
from eigencal.problem.experiment import Experiment, experiment_of
from eigencal.problem.observations import of_unlike_inputs
from eigencal.problem.prior_units import in_unit
from eigencal.problem.space import THETA, Space

Priors = Mapping[str, Prior | float]


class Problem:
    """`notices` come from reading the data, and the fit passes them on.

    A `start` has values for some or all of θ's unknowns. The search then stays near them.
    """

    def __init__(
        self,
        experiments: Experiment | Sequence[Experiment],
        priors: Priors,
        notices: Sequence[Notice] = (),
        title: str = "",
        derived: Derived | None = None,
        start: Mapping[str, float] | None = None,
    ) -> None:
        self.derived, self.start = checked_derived(derived), dict(start or {})
        self.notices, self.title, self._take_many = list(notices), title, dict[str, bool]()
        self.experiments = _by_name(experiments)
        self.noise_models = {name: each.noise_model for name, each in self.experiments.items()}
        read = [notice for each in self.noise_models.values() for notice in each.record.notices]
        self.notices += [each for each in read if each not in self.notices]
        self.models = [each.model for each in self.noise_models.values()]
        self.priors = checked_priors(priors)
        self._own = {k: each.model.own_priors() for k, each in self.noise_models.items()}
        for nuisances in self._own.values():
            self.priors |= {k: v for k, v in nuisances.items() if k not in self.priors}
        self.quantities = {k: v for model in self.models for k, v in model.quantities().items()}
        for name, prior in self.priors.items():
            unit = self.quantities[name].unit if name in self.quantities else ""
            self.priors[name] = in_unit(prior, unit, f'priors["{name}"]')
        unlike = of_unlike_inputs([each.record for each in self.noise_models.values()])
        self.notices += [each for each in unlike if each not in self.notices]

        theta = {name: _prior_or_number(prior) for name, prior in self.priors.items()}
        supports = {
            k: v.support if isinstance(v, Prior) else (v, v) for k, v in self.priors.items()
        }
        for model in self.models:
            model.check(supports)
        pairs = sorted({pair for model in self.models for pair in model.interchangeable()})
        for first, second in pairs:
            _cut_to_order(theta, first, second)

        blocks, self.hyperparameters = [theta], dict[str, Hyperparameter]()
        for name, noise_model in self.noise_models.items():
            own = {f"{name}.{each.name}": each for each in noise_model.hyperparameters()}
            blocks.append(
                {key: _positive(in_unit(each.setting, "", key)) for key, each in own.items()}
            )
            self.hyperparameters |= own
            for key, each in own.items():
                unit = noise_model.model.sweep().unit if each.role == "length" else each.unit
                self.quantities[key] = Quantity(unit, each.meaning)
                if key in theta:
                    raise InputError(f'priors: "{key}" is set on its experiment, not here.')
        for block in blocks:
            for key, setting in block.items():
                if isinstance(setting, CoordinatePrior):
                    require_usable_size(_size(setting), f"The prior of {key} has a size of about")
                elif key in self.hyperparameters and self.hyperparameters[key].role == "amplitude":
                    require_usable_size(setting, f"{key} is")
        self.space = Space(blocks, pairs)
        PARAMETERS.check(self.space.size, "priors")
        if not self.space.size:
            raise InputError("Every parameter is fixed. Give a prior for at least one.")

        sizes = [each.record.y.size for each in self.noise_models.values()]
        # Where each experiment's part of the joined observations starts, and the total.
        self.offsets = np.cumsum([0, *sizes])

    @cached_property
    def parts(self) -> list[list[int]]:
        """The unknowns' indices, in groups that no experiment joins. These are independent."""
        parts: list[set[int]] = []
        for block, name in enumerate(self.experiments, 1):
            unread = self._unread(name)
            own = {
                index
                for index, each in enumerate(self.space.unknowns)
                if each.block == block or (each.block == THETA and each.name not in unread)
            }
            joined = own.union(*(each for each in parts if each & own))
            parts = [each for each in parts if not each & own] + [joined]
        return [sorted(each) for each in parts if each]

    def takes_many_sets(self, name: str) -> bool:
        """Whether this experiment's model does. A function is tried all over the priors."""
        if name not in self._take_many:
            noise_model = self.noise_models[name]
            takes = noise_model.model.takes_many_sets
            if takes and noise_model.model.runs_in_python:
                probes = self.space.values(self.space.prior_draws(BATCH, np.random.default_rng(0)))
                takes = self._simulator(name, noise_model.rows, False).broadcasts(probes)
            self._take_many[name] = takes
        return self._take_many[name]

    def with_experiments(self, experiments: Iterable[Experiment], *notices: Notice) -> "Problem":
        notices = (*self.notices, *notices)
        return Problem(
            list(experiments), self.priors, notices, self.title, self.derived, self.start
        )

    def with_noise_models(self, noise_models: Iterable[NoiseModel]) -> "Problem":
        pairs = zip(noise_models, self.experiments.items(), strict=True)
        made = [experiment_of(new, name, old.jacobian) for new, (name, old) in pairs]
        return Problem(made, self.priors, start=self.start)

    def jacobian(self, name: str) -> Simulator | None:
        experiment, names = self.experiments[name], list(self.priors)
        if experiment.jacobian is None:
            return None
        record, form = experiment.noise_model.record, experiment.noise_model.model.input_form
        model = as_model(experiment.jacobian, form)
        rows = len(names) * len(record.series)
        return Simulator(model, record.x, names, rows, f"{name}'s Jacobian")

    def simulator(self, name: str, rows: int) -> Simulator:
        return self._simulator(name, rows, not self.takes_many_sets(name))

    def _simulator(self, name: str, rows: int, one_by_one: bool) -> Simulator:
        model, t = self.noise_models[name].model, self.noise_models[name].record.x
        return Simulator(model, t, list(self.priors), rows, name, self._unread(name), one_by_one)

    def _unread(self, name: str) -> set[str]:
        """A model that has nuisance parameters of its own does not read another's."""
        own = self._own[name].keys()
        return {key for each in self._own.values() for key in each if own} - own

    def quantity(self, name: str) -> Quantity:
        return self.quantities.get(name, Quantity())

    def role(self, name: str) -> str:
        """A nuisance describes one record's errors or readout, and not what was asked for."""
        if name in self.hyperparameters or any(each.is_nuisance(name) for each in self.models):
            return "nuisance"
        return "parameter" if name in self.priors else "derived"

    def named_values(self, coordinates: Array) -> dict[str, Array]:
        """The sampled part of θ, what is derived from it, and the sampled part of α."""
        space = self.space
        sampled = {
            unknown.name: unknown.prior.value(coordinates[..., index].copy())
            for index, unknown in enumerate(space.unknowns)
        }
        named = {u.name: sampled[u.name] for u in space.unknowns if u.block == THETA}
        everything = {name: np.array(value) for name, value in space.fixed.items()} | sampled
        derived = [model.derive(everything) for model in self.models]
        for experiment, own in zip(self.experiments, derived, strict=True):
            for name, values in own.items():
                # A quantity on which experiments differ is reported for each.
                others = (each[name] for each in derived if each is not own and name in each)
                shared = all(np.array_equal(each, values, True) for each in others)
                if values.ndim:
                    named[name if shared else f"{experiment}.{name}"] = values
        named |= derive(self.derived, everything | named, coordinates.shape[:-1])
        # What belongs to one experiment comes after what describes the whole.
        return {name: values for name, values in named.items() if "." not in name} | named | sampled

    @np.errstate(all="ignore")
    def try_derived(self) -> None:
        """So that a mistake in one shows before any work."""
        if self.derived:
            self.named_values(self.space.quantiles(np.full((1, self.space.size), 0.4)))

    def draws_of(self, name: str, values: Array) -> Draws:
        """Those of one experiment, from rows of all the values."""
        blocks = self.space.value_blocks
        alphas = values[:, blocks[1 + list(self.experiments).index(name)]]
        return Draws(name, list(self.priors), values[:, blocks[THETA]], alphas)


def _by_name(experiments: Any) -> dict[str, Experiment]:
    listed = list(experiments) if isinstance(experiments, list | tuple) else [experiments]
    if not listed or not all(isinstance(each, Experiment) for each in listed):
        raise InputError(f"Expected an Experiment or a list of them, got {experiments!r}.")
    names = [each.name or f"experiment{number}" for number, each in enumerate(listed, 1)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'Two experiments have the name "{name}". Give each its own.')
    return dict(zip(names, listed, strict=True))


def checked_priors(priors: Any) -> dict[str, Prior | float]:
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(
            f'priors: expected a dict such as {{"rate": Uniform(0, 1)}}, got {priors!r}.'
        )
    for name, prior in priors.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"priors: a parameter's name must be some text, got {name!r}.")
        if isinstance(prior, tuple | list):
            raise InputError(f'priors["{name}"]: write a range as Uniform(low, high).')
    priors = {name: from_scipy(prior, name) for name, prior in priors.items()}
    return {
        name: prior if isinstance(prior, Prior) else as_amount(prior, name, finite=False)
        for name, prior in priors.items()
    }


def _prior_or_number(setting: Any) -> CoordinatePrior | float:
    return setting.in_coordinates() if isinstance(setting, Prior) else float(setting)


def _positive(setting: Any) -> CoordinatePrior | float:
    prior = _prior_or_number(setting)
    if isinstance(prior, CoordinatePrior) and setting.support[0] <= 0:
        return prior.within(0.0, math.inf)
    return prior


def _size(prior: CoordinatePrior) -> float:
    """Its spread. Of one on a logarithm, the likely value that is nearest to 1."""
    if prior.scale != Scale.LOG:
        return prior.spread if prior.scale == Scale.LINEAR else 1.0
    middle = (prior.low + prior.high) / 2 if math.isinf(prior.sd) else prior.mean
    nearest = min(max(0.0, middle - 2 * prior.spread), middle + 2 * prior.spread)
    return math.exp(min(max(nearest, -700.0), 700.0))


def _support(setting: CoordinatePrior | float) -> tuple[float, float]:
    return setting.support if isinstance(setting, CoordinatePrior) else (setting, setting)


def _cut_to_order(theta: dict[str, CoordinatePrior | float], first: str, second: str) -> None:
    """Remove the parts of two priors that first <= second rules out."""
    lowest, highest = _support(theta[first])[0], _support(theta[second])[1]
    for name in (first, second):
        prior = theta[name]
        if isinstance(prior, CoordinatePrior):
            if lowest >= highest:
                raise InputError(
                    f"{first} must not exceed {second}, so their prior is empty: {first} starts "
                    f"at {lowest} and {second} ends at {highest}."
                )
            theta[name] = prior.within(lowest, highest)
