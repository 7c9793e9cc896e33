"""The log posterior as a plain callable, for other samplers and optimisers."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.api.start import StartLike, with_start
from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.problem.experiment import Experiment
from eigencal.problem.problem import Priors, Problem
from eigencal.results.checks.modes import rival_notices, unvisited_rivals
from eigencal.results.checks.sampling import rank_notices
from eigencal.search.orthogonal import with_directions


@np.errstate(all="ignore")
def searched(problem: Problem, seed: int, rough: bool = False) -> tuple[Any, list[str]]:
    """The start, and its warnings. With no chains, the Gaussian at the mode stands in for them."""
    from eigencal.search.start import find_start

    start = find_start(problem, np.random.default_rng(as_count(seed, "seed", 0)), rough)
    space, mode = problem.space, start.mode
    normals = np.random.default_rng(0).standard_normal((2000, space.size))
    coordinates = space.in_order(space.coordinates(mode.position + normals @ mode.factor.T))
    draws = problem.named_values(coordinates)
    notices = rival_notices(problem, unvisited_rivals(problem, start, draws), draws, {})
    notices += start.notices
    return start, [each.text for each in notices + rank_notices(problem, start.truncations)]


class LogPosterior:
    """The logarithm of the posterior density, up to a constant, in the user's own units.

    Call it with one value for each of `names`, or with rows of them. It is -inf outside the priors.
    Making one runs the search for the mode, which settles the ranks. A `start` spares it, as in
    `calibrate`. It pickles if the models do, and several threads may call it at once.

    Attributes:
        names: The sampled part of θ, and then each experiment's sampled hyperparameters.
        bounds: (low, high) for each, as SciPy's optimisers take them.
        warnings: Of rival modes, and of ranks that lose information.
    """

    def __init__(
        self,
        experiments: Experiment | Sequence[Experiment],
        priors: Priors,
        *,
        start: StartLike | None = None,
        seed: int = 0,
    ) -> None:

        self._problem = with_directions(with_start(Problem(experiments, priors), start))
        self._start, self.warnings = searched(self._problem, seed)
        self._of_thread = threading.local()
        self.names = [unknown.name for unknown in self._problem.space.unknowns]
        self.bounds = [prior.support for prior in self._problem.space.priors]

    def __call__(self, values: ArrayLike) -> Any:
        try:
            points = np.array(values, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(
                f"Expected a number for each of {self.names}, got {values!r}."
            ) from None
        if points.ndim > 2 or points.shape[-1] != len(self.names):
            raise InputError(
                f"Expected a value for each of {self.names}, got shape {points.shape}."
            )
        rows, log_slopes = np.atleast_2d(points), np.zeros(points.shape[:-1] or 1)
        with np.errstate(all="ignore"):
            for index, prior in enumerate(self._problem.space.priors):
                log_slopes += np.log(np.abs(prior.slope(rows[:, index])))
                rows[:, index] = prior.coordinate(rows[:, index])
            densities = self._posterior().log_densities(rows)
            densities = np.where(np.isfinite(densities), densities + log_slopes, -np.inf)
        return densities if points.ndim == 2 else float(densities[0])

    def _posterior(self) -> Any:
        if not hasattr(self._of_thread, "posterior"):
            from eigencal.problem.posterior import Posterior

            likelihoods = self._start.likelihoods(self._problem)
            self._of_thread.posterior = Posterior(self._problem, likelihoods, unbounded=False)
        return self._of_thread.posterior

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_of_thread"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _of_thread=threading.local())
