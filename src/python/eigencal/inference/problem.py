"""A checked calibration problem: experiments that share θ, and a prior for every unknown."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eigencal.core.checks import as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.limits import PARAMETERS
from eigencal.core.priors import Law, Prior
from eigencal.inference.experiment import Experiment
from eigencal.inference.space import Space
from eigencal.inference.user_models import as_model

Priors = Mapping[str, Prior | float]


class Problem:
    """`notes` are warnings from reading the data, which the fit passes on."""

    def __init__(
        self,
        experiments: Experiment | Sequence[Experiment],
        priors: Priors,
        notes: Sequence[str] = (),
        title: str = "",
    ) -> None:
        self.notes, self.title = list(notes), title
        self.experiments = _by_name(experiments)
        self.priors = _checked(priors)
        self.models = [as_model(experiment.model) for experiment in self.experiments.values()]
        for model in self.models:
            self.priors |= {k: v for k, v in model.own_priors().items() if k not in self.priors}
        self.units = {name: unit for model in self.models for name, unit in model.units().items()}

        theta = {name: _law_or_number(prior) for name, prior in self.priors.items()}
        for model in self.models:
            model.check({name: _support(setting) for name, setting in theta.items()})
        pairs = sorted({pair for model in self.models for pair in model.interchangeable()})
        for first, second in pairs:
            _cut_to_order(theta, first, second)

        blocks = [theta]
        for (name, experiment), model in zip(self.experiments.items(), self.models, strict=True):
            hyperparameters = {f"{name}.{h.name}": h for h in experiment._hyperparameters()}
            blocks.append({key: _positive_law(each) for key, each in hyperparameters.items()})
            for key, each in hyperparameters.items():
                self.units[key] = model.input_unit if each.role == "length" else each.unit
                if key in theta:
                    raise InputError(f'priors: "{key}" is set on its experiment, not here.')
        self.space = Space(blocks, pairs)
        PARAMETERS.check(self.space.size, "priors")
        if not self.space.size:
            raise InputError("Every parameter is fixed. Give a prior for at least one.")

        sizes = [experiment.y.size for experiment in self.experiments.values()]
        # Where each experiment's part of the joined observations starts, and the total.
        self.offsets = np.concatenate([[0], np.cumsum(sizes)])

    @property
    def runs_in_python(self) -> bool:
        kernels = [each.discrepancy for each in self.experiments.values() if each.discrepancy]
        return any(m.runs_in_python for m in self.models) or any(k.runs_in_python for k in kernels)


def _by_name(experiments: Any) -> dict[str, Experiment]:
    listed = list(experiments) if isinstance(experiments, list | tuple) else [experiments]
    if not listed or not all(isinstance(each, Experiment) for each in listed):
        raise InputError(f"Expected an Experiment or a list of them, got {experiments!r}.")
    names = [each.name or f"experiment{number}" for number, each in enumerate(listed, 1)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'Two experiments have the name "{name}". Give each its own.')
    return dict(zip(names, listed, strict=True))


def _checked(priors: Any) -> dict[str, Prior | float]:
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(
            f'priors: expected a dict such as {{"rate": Uniform(0, 1)}}, got {priors!r}.'
        )
    for name, prior in priors.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"priors: a parameter's name must be some text, got {name!r}.")
        if isinstance(prior, tuple | list):
            raise InputError(f'priors["{name}"]: write a range as Uniform(low, high).')
    return {
        name: prior if isinstance(prior, Prior) else as_number(prior, name, finite=False)
        for name, prior in priors.items()
    }


def _law_or_number(setting: Any) -> Law | float:
    return setting._law() if isinstance(setting, Prior) else float(setting)


def _positive_law(hyperparameter: Hyperparameter) -> Law | float:
    law = _law_or_number(hyperparameter.setting)
    return law.within(0.0, math.inf) if isinstance(law, Law) else law


def _support(setting: Law | float) -> tuple[float, float]:
    return setting.support if isinstance(setting, Law) else (setting, setting)


def _cut_to_order(theta: dict[str, Law | float], first: str, second: str) -> None:
    """Remove the parts of two priors that first <= second rules out."""
    lowest, highest = _support(theta[first])[0], _support(theta[second])[1]
    for name in (first, second):
        law = theta[name]
        if isinstance(law, Law):
            if lowest >= highest:
                raise InputError(
                    f"{first} must not exceed {second}, so their prior is empty: {first} starts "
                    f"at {lowest} and {second} ends at {highest}."
                )
            theta[name] = law.within(lowest, highest)
