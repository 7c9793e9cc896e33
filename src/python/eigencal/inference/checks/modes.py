"""What a posterior leaves out: the search's rival modes, and what the models know of."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import CoordinatePrior
from eigencal.core.text import with_error
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.sample import named_values
from eigencal.inference.space import THETA
from eigencal.models.base import Outcome, Remarks

if TYPE_CHECKING:
    from eigencal.inference.search.start import Start

_SAME_CANDIDATE = 0.05  # Of the distance between the candidates.


def unvisited_rivals(
    problem: Problem, start: "Start", draws: dict[str, Array]
) -> list[dict[str, Any]]:
    """A rival inside the cloud of draws is already part of the intervals."""
    space, rivals = problem.space, []
    for rival in start.rivals:
        position = start.mode.position.copy()
        position[space.blocks[THETA]] = rival.theta
        named = named_values(problem, space.in_order(space.coordinates(position[None])))
        outside = {
            name: float(values[0])
            for name, values in named.items()
            if name not in problem.hyperparameters
            and not 0.002 < np.mean(draws[name] < values[0]) < 0.998
        }
        if outside:
            rivals.append({"relative_mass": rival.relative_mass, "values": outside})
    return rivals


def rival_notices(
    problem: Problem,
    rivals: list[dict[str, Any]],
    draws: dict[str, Array],
    candidates: Mapping[str, list[float]],
) -> list[Notice]:
    """For those that are not among the candidates, which have their own notice."""
    known = np.array([value for listed in candidates.values() for value in listed])

    def is_candidate(values: dict[str, float]) -> bool:
        matches = [
            np.abs(known - values[name]).min() <= _SAME_CANDIDATE * np.ptp(listed)
            for name, listed in candidates.items()
            if name in values
        ]
        return bool(matches) and all(matches)

    def place(name: str, value: float) -> str:
        shown = with_error(value, draws[name].std())
        return f"{name} = {shown} {problem.quantity(name).unit}".strip()

    return [
        Notice(
            "rival-mode",
            f"A rival mode at {', '.join(place(*each) for each in rival['values'].items())} has "
            f"about {rival['relative_mass']:.2g} times the mass of the reported one, and the "
            "intervals leave it out. Narrow the priors or add an experiment.",
        )
        for rival in rivals
        if not is_candidate(rival["values"])
    ]


def model_remarks(problem: Problem, draws: Mapping[str, Array], values: Array) -> Remarks:
    space, remarks = problem.space, []
    named = {name: np.array(value) for name, value in space.fixed.items()} | dict(draws)
    ranges = {name: (value, value) for name, value in space.fixed.items()}
    ranges |= {unknown.name: _plausible_range(unknown.prior) for unknown in space.unknowns}
    for name, each in problem.noise_models.items():
        model, record, typical = each.model, each.record, problem.draws_of(name, values).typical()
        (fitted,) = typical.simulate(model, record.x, len(record.series))
        remarks.append(model.remarks(Outcome(record, fitted, named, ranges, problem.models)))
    return Remarks(
        list(dict.fromkeys(notice for each in remarks for notice in each.notices)),
        {name: listed for each in remarks for name, listed in each.candidates.items()},
    )


def _plausible_range(prior: CoordinatePrior) -> tuple[float, float]:
    if math.isinf(prior.sd):
        return prior.support
    low, high = sorted(prior.value(prior.quantile(np.array([1e-3, 1 - 1e-3]))).tolist())
    return low, high
