"""The evidence: the density of the observations, averaged over the priors."""

import math
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.priors import CoordinatePrior
from eigencal.core.text import with_error
from eigencal.problem.space import THETA, Space
from eigencal.results.result import Result

# Short of convergence but within these, the draws still give an evidence, with a warning.
_LEAST_ESS, _LARGEST_R_HAT = 100, 1.05
_MOST_DRAWS, _MOST_FOR_EACH_UNKNOWN = 4000, 1000  # Longer chains are thinned to the larger.
_ROUGH = 0.1
# By the code of a fit's notice.
_MASS_LEFT_OUT = {
    "search-unsure": "The search may have missed the best fit, and the evidence would be too low.",
    "one-labelling": "This is the evidence of one labelling of the model's like parts. If k of "
    "them have the same priors and lie well apart, add ln k! to it.",
}


@dataclass(frozen=True, repr=False)
class Evidence:
    """How probable a model and its priors made the observations.

    Attributes:
        log: The natural logarithm of the evidence.
        error: The standard error of `log`, which more draws make smaller.
        warnings: Reasons to doubt it.
    """

    log: float
    error: float
    warnings: list[str]

    def __repr__(self) -> str:
        first = f"log evidence {with_error(self.log, self.error)} ± {self.error:.2g}"
        return "\n".join([first, *(f"Warning: {each}" for each in self.warnings)])


@np.errstate(all="ignore")
def evidence(fit: Result) -> Evidence:
    from eigencal.results.bridge import log_integral
    from eigencal.sampling.tuning.adaptation import modes_of

    problem, space, ess = fit.problem, fit.problem.space, _effective_draws(fit)
    ended, generator = fit.ending(), np.random.default_rng(0)
    draws = np.array([fit.draws[each.name] for each in space.unknowns])
    wanted = max(_MOST_DRAWS, _MOST_FOR_EACH_UNKNOWN * space.size, 100 * draws.shape[1])
    draws = draws[..., :: max(draws[0].size // wanted, 1)]
    coordinates = [_coordinates(*each, generator) for each in zip(space.priors, draws, strict=True)]
    positions = space.positions(np.stack(coordinates, axis=-1))
    modes = modes_of(ended.stage.scan, positions.reshape(-1, space.size), space.blocks[THETA].stop)
    density = ended.start.posteriors(problem, 1)[0].log_densities
    log, error = log_integral(density, positions, modes.reshape(draws[0].shape), ess, generator)
    if not math.isfinite(log + error):
        raise InputError(
            "The draws do not give an evidence. The model must be the one that was fitted, and "
            "give the same prediction each time."
        )
    return Evidence(log + _log_prior_constant(space), error, _warnings(fit, error))


def truncated_ranks(fit: Result) -> dict[str, int]:
    experiments = fit.summary["experiments"].items()
    return {name: each["rank"] for name, each in experiments if each["rank"] < each["points"]}


def _effective_draws(fit: Result) -> float:
    entries = [fit.summary["parameters"][each.name] for each in fit.problem.space.unknowns]
    ess = min(each["ess_bulk"] or 0.0 for each in entries)
    if ess < _LEAST_ESS or max(each["r_hat"] or math.inf for each in entries) > _LARGEST_R_HAT:
        raise InputError(
            "The chains are far from converged, so they give no evidence. Raise max_draws, or "
            "extend the fit."
        )
    return float(ess)


def _warnings(fit: Result, error: float) -> list[str]:
    summary, found = fit.summary, []
    if not summary["converged"]:
        found.append("The chains did not converge, so the error may be too small. Extend the fit.")
    elif error > _ROUGH:
        found.append("The estimate is rough. Extend the fit to make its error smaller.")
    if len(summary["rival_modes"]) >= len(summary["modes"]):
        found.append("The chains left out a rival mode, so the evidence is too low.")
    codes = {each["code"] for each in summary["notices"]}
    found += [text for code, text in _MASS_LEFT_OUT.items() if code in codes]
    return found + [
        f"{name}: rank {rank} keeps a part of the data, and this is the evidence of that part. To "
        'compare kernels or noise models, use rank="full".'
        for name, rank in truncated_ranks(fit).items()
    ]


def _coordinates(prior: CoordinatePrior, values: Array, generator: np.random.Generator) -> Array:
    """A value that is singled out stands for a range, over which the posterior is flat."""
    coordinates = prior.coordinate(values).copy()
    for index in np.flatnonzero(np.diff(prior.quantiles) == 0):
        levels = np.array(prior.levels)[np.equal(prior.quantiles, prior.quantiles[index])]
        there = values == prior.quantiles[index]
        coordinates[there] = generator.uniform(levels[0], levels[-1], there.sum())
    return coordinates


def _log_prior_constant(space: Space) -> float:
    """What the sampler's density of positions leaves out. Its likelihoods leave out nothing."""
    total = 0.0
    for prior in space.priors:
        width = prior.high - prior.low
        total += (math.log(width) if math.isfinite(width) else 0.0) - prior.log_mass()
    for first, second in space.ordered:
        values, below = space.priors[second].distribution()
        in_order = np.interp((values[1:] + values[:-1]) / 2, *space.priors[first].distribution())
        total -= math.log(in_order @ np.diff(below))
    return total
