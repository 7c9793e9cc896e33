"""The summary of a fit: the dictionary that summary.json holds, warnings included."""

import math
from typing import Any

import numpy as np

from eigencal._checks import Array
from eigencal.inference._jitted.state import Event, Integers
from eigencal.inference._problem import Problem
from eigencal.inference._sampling.sample import ENOUGH_ESS, SMALL_R_HAT, Sample, named_values
from eigencal.inference._search.start import Start
from eigencal.inference._space import THETA
from eigencal.inference._table import with_error

FORMAT = 1


def summarize(
    problem: Problem, start: Start, sample: Sample, events: Integers, seed: int
) -> dict[str, Any]:
    parameters = {
        name: _statistics(draws)
        | {"ess_bulk": _or_null(ess), "r_hat": _or_null(r_hat), "unit": problem.units.get(name, "")}
        for (name, draws), (ess, r_hat) in zip(
            sample.draws.items(), sample.diagnostics.values(), strict=True
        )
    }
    rivals = _unvisited_rivals(problem, start, sample)
    chains, draws = next(iter(sample.draws.values())).shape
    return {
        "format": FORMAT,
        "title": problem.title,
        "converged": not sample.unconverged(),
        "warnings": [
            *_convergence_warnings(sample),
            *(_rival_warning(rival, parameters) for rival in rivals),
            *_rejection_warnings(events),
            *problem.notes,
        ],
        "parameters": parameters,
        "experiments": {
            name: {"points": len(each.t), "rank": len(each.t) if rank == "full" else rank}
            for (name, each), rank in zip(problem.experiments.items(), start.ranks, strict=True)
        },
        "rival_modes": rivals,
        "sampler": {
            "chains": chains,
            "draws": draws,
            "seed": seed,
            "non_finite_predictions": int(events[Event.NOT_FINITE]),
        },
    }


def _statistics(draws: Array) -> dict[str, Any]:
    low, high = np.quantile(draws, [0.025, 0.975])
    numbers = {"mean": draws.mean(), "sd": draws.std(ddof=draws.size > 1), "low": low, "high": high}
    return {key: _or_null(number) for key, number in numbers.items()}


def _or_null(number: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(number) if math.isfinite(number) else None


def _unvisited_rivals(problem: Problem, start: Start, sample: Sample) -> list[dict[str, Any]]:
    """A rival inside the cloud of draws is already part of the intervals."""
    space, rivals = problem.space, []
    hyperparameters = {unknown.name for unknown in space.unknowns if unknown.block != THETA}
    for rival in start.rivals:
        named = named_values(problem, space.in_order(space.coordinates(rival.position[None])))
        outside = {
            name: float(values[0])
            for name, values in named.items()
            if name not in hyperparameters
            and not 0.002 < np.mean(sample.draws[name] < values[0]) < 0.998
        }
        if outside:
            rivals.append({"relative_mass": rival.relative_mass, "values": outside})
    return rivals


def _rival_warning(rival: dict[str, Any], parameters: dict[str, Any]) -> str:
    place = ", ".join(
        f"{name} = {with_error(value, parameters[name]['sd'])} {parameters[name]['unit']}".rstrip()
        for name, value in rival["values"].items()
    )
    return (
        f"A rival mode at {place} has about {rival['relative_mass']:.2g} times the mass of the "
        "reported one, and the intervals leave it out. Narrow the priors or add an experiment."
    )


def _convergence_warnings(sample: Sample) -> list[str]:
    listed = ", ".join(
        f"{name} (R-hat {r_hat:.3f}, ESS {ess:.0f})"
        for name, (ess, r_hat) in sample.diagnostics.items()
        if name in sample.unconverged()
    )
    advice = f"Each needs R-hat < {SMALL_R_HAT} and ESS > {ENOUGH_ESS} before it can be trusted."
    return [f"The chains did not converge for {listed}. {advice}"] if listed else []


def _rejection_warnings(events: Integers) -> list[str]:
    causes = {
        Event.NOT_FINITE: "the model returned NaN or infinity",
        Event.SINGULAR: "the covariance was singular at this rank",
        Event.NOT_CONVERGED: "the eigensolver did not reach its tolerance",
    }
    return [
        f"{events[event]} proposals were rejected because {cause}. "
        "The posterior leaves out where that happens."
        for event, cause in causes.items()
        if events[event]
    ]
