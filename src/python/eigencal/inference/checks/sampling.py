"""The words in which a fit warns of itself."""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.text import with_error
from eigencal.inference.jitted.state import Event, Integers
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.sample import ENOUGH_ESS, SMALL_R_HAT, Sample, named_values
from eigencal.inference.search.start import Start
from eigencal.inference.space import THETA

_LEAST_INFORMATION = 0.9
# The widest jumps reach a singular covariance now and then, far from the posterior's mass.
_STRAY_SHARE = 0.02


def start_warnings(problem: Problem, start: Start) -> list[str]:
    """For those who draw no chains: the Gaussian at the mode stands in for them."""
    space, mode = problem.space, start.mode
    normals = np.random.default_rng(0).standard_normal((2000, space.size))
    coordinates = space.in_order(space.coordinates(mode.position + normals @ mode.factor.T))
    draws = named_values(problem, coordinates)
    rivals = unvisited_rivals(problem, start, draws)
    return rival_warnings(problem, rivals, draws) + rank_warnings(problem, start)


def unvisited_rivals(
    problem: Problem, start: Start, draws: dict[str, Array]
) -> list[dict[str, Any]]:
    """A rival inside the cloud of draws is already part of the intervals."""
    space, rivals = problem.space, []
    hyperparameters = {unknown.name for unknown in space.unknowns if unknown.block != THETA}
    for rival in start.rivals:
        position = start.mode.position.copy()
        position[space.blocks[THETA]] = rival.theta
        named = named_values(problem, space.in_order(space.coordinates(position[None])))
        outside = {
            name: float(values[0])
            for name, values in named.items()
            if name not in hyperparameters and not 0.002 < np.mean(draws[name] < values[0]) < 0.998
        }
        if outside:
            rivals.append({"relative_mass": rival.relative_mass, "values": outside})
    return rivals


def rival_warnings(
    problem: Problem, rivals: list[dict[str, Any]], draws: dict[str, Array]
) -> list[str]:
    def place(name: str, value: float) -> str:
        unit = problem.units.get(name, "")
        return f"{name} = {with_error(value, draws[name].std())} {unit}".strip()

    return [
        f"A rival mode at {', '.join(place(*each) for each in rival['values'].items())} has about "
        f"{rival['relative_mass']:.2g} times the mass of the reported one, and the intervals leave "
        "it out. Narrow the priors or add an experiment."
        for rival in rivals
    ]


def rank_warnings(problem: Problem, start: Start) -> list[str]:
    return [
        f"{name}: rank {each.rank} keeps only {100 * each.information_kept:.2g}% of the "
        'information about the parameters, so the fit can miss the signal. Use rank "auto", a '
        'higher one, or "full".'
        for name, each in zip(problem.experiments, start.truncations, strict=True)
        if each.information_kept < _LEAST_INFORMATION
    ]


def convergence_warnings(sample: Sample) -> list[str]:
    listed = ", ".join(
        f"{name} (R-hat {r_hat:.3f}, ESS {ess:.0f})"
        for name, (ess, r_hat) in sample.diagnostics.items()
        if name in sample.unconverged()
    )
    advice = f"Each needs R-hat < {SMALL_R_HAT} and ESS > {ENOUGH_ESS} before it can be trusted."
    return [f"The chains did not converge for {listed}. {advice}"] if listed else []


def rejection_warnings(events: Integers, draws: int) -> list[str]:
    causes = {
        Event.NOT_FINITE: "the model returned NaN or infinity",
        Event.SINGULAR: "the covariance was singular at this rank",
        Event.NOT_CONVERGED: "the eigensolver did not reach its tolerance",
    }
    return [
        f"{events[event]} proposals were rejected because {cause}. "
        "The posterior leaves out where that happens."
        for event, cause in causes.items()
        if events[event] > (_STRAY_SHARE * draws if event == Event.SINGULAR else 0)
    ]
