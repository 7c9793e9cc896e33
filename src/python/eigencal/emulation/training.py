"""From runs to a problem whose emulators are replaced by their stand-ins, and its posterior."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eigencal.calibration import calibrate
from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.emulation.kriging import Kriging
from eigencal.emulation.runs import Inputs, emulated
from eigencal.models.surrogate import Patch, Surrogate
from eigencal.problem.experiment import experiment_of
from eigencal.problem.problem import Problem
from eigencal.results.result import Result
from eigencal.sampling.run import Run
from eigencal.sampling.settings import Adaptive
from eigencal.search.orthogonal import with_directions

_PILOT = Adaptive(chains=2, min_draws=400, max_draws=400)
_MOST_COMPONENTS = 40
_LEAST_SIZE, _LEAST_ERROR = 3e-3, 0.03  # Of a component and of an error, in sds of the noise.
MOST_SHARE = 0.2  # Of an interval. Past it, the emulator makes the interval a quarter wider.


class Basis(NamedTuple):
    """The outputs' principal components, in units of the noise."""

    level: Array
    noise: Array
    rows: Array  # (components, outputs), orthonormal.

    @classmethod
    def of(cls, outputs: Array, noise: Array) -> "Basis":
        _, sizes, rows = np.linalg.svd(
            (outputs - outputs.mean(axis=0)) / noise, full_matrices=False
        )
        kept = np.clip(np.sum(sizes > _LEAST_SIZE * np.sqrt(len(outputs))), 1, _MOST_COMPONENTS)
        return cls(outputs.mean(axis=0), noise, rows[:kept])

    def values(self, outputs: Array) -> Array:
        return (outputs - self.level) / self.noise @ self.rows.T


class Stand(NamedTuple):
    """A stand-in for the outputs of all experiments together."""

    basis: Basis
    patches: Sequence[Patch]
    errors: Array  # The covariance of the components' errors.
    starts: Array  # Points in each mode, if they are known.

    @classmethod
    def of(
        cls, basis: Basis, fits: Sequence[Kriging], draws: Sequence[Array], starts: Array
    ) -> "Stand":
        errors: Any = sum(
            len(own) * each.errors(own) for each, own in zip(fits, draws, strict=True)
        )
        return cls(basis, [each.patch() for each in fits], errors / sum(map(len, draws)), starts)

    def problem(self, problem: Problem, notices: Sequence[Notice] = (), **findings: Any) -> Problem:
        inputs, experiments = Inputs(problem), dict(problem.experiments)
        rows, (variances, axes) = self.basis.rows * self.basis.noise, np.linalg.eigh(self.errors)
        kept = variances > _LEAST_ERROR**2
        errors = (axes[:, kept] * np.sqrt(variances[kept])).T @ rows
        guesses = [
            dict(zip(problem.priors, each, strict=True)) for each in inputs.thetas(self.starts)
        ]
        for name in emulated(problem):
            index, noise_model = list(experiments).index(name), problem.noise_models[name]
            part = slice(*problem.offsets[index : index + 2])
            arrays = (noise_model.record.x, np.vstack([self.basis.level, rows])[:, part])
            model = Surrogate(
                inputs.names, inputs.logs, *arrays, self.patches, errors[:, part], guesses, findings
            )
            experiments[name], guesses = experiment_of(replace(noise_model, model=model), name), []
        return problem.with_experiments(experiments.values(), *notices)


def pilot(problem: Problem) -> tuple[Array, dict[str, float]]:
    """Rough draws as points, and the emulator's share of each parameter's interval."""
    problem = with_directions(problem)
    fit, inputs = calibrate(problem, Run(problem, _PILOT, 1, lambda *_: None, 0)), Inputs(problem)
    points = inputs.points(problem.space.values_of(fit.draws))
    return points, dict(zip(inputs.names, _shares(fit, inputs, points).tolist(), strict=True))


def _shares(fit: Result, inputs: Inputs, points: Array) -> Array:
    """By how much each sd would shrink with no error, from the information at a typical draw."""
    problem = fit.problem
    exact = np.diag(inputs.spread**-2.0)
    lost, steps = (
        0 * exact,
        0.01 * np.minimum(points.std(axis=0) + 1e-9 * inputs.spread, inputs.spread),
    )
    for name, each in problem.noise_models.items():
        typical, rank = fit.draws_of(name).typical(), fit.summary["experiments"][name]["rank"]
        moved = inputs.points(typical.thetas) + np.vstack([0 * steps, np.diag(steps)])
        predictions = problem.simulator(name, each.rows)(inputs.thetas(moved))
        errors, alpha = each.model.own_errors(each.record.x), typical.alphas[0]
        rows = predictions if errors is None else np.vstack([predictions, predictions[0] + errors])
        likelihood = each.likelihood("full" if rank == len(each.record) else rank, alpha)
        first, *rest = (likelihood.whiten(alpha, row) for row in rows)
        slopes, shifts = np.split(rest - first, [inputs.size])
        slopes /= steps[:, None]
        overlap = shifts @ slopes.T
        exact += slopes @ slopes.T
        lost += overlap.T @ np.linalg.solve(np.eye(len(shifts)) + shifts @ shifts.T, overlap)
    scale = np.outer(*[conditional_sds(exact)] * 2)
    narrow, wide = (np.linalg.pinv(each * scale).diagonal() for each in (exact, exact - lost))
    return (1 - np.sqrt(narrow / np.abs(wide))).clip(0, 1)


def share_notices(problem: Problem, shares: dict[str, float], advice: str) -> list[Notice]:
    large = {k: f"{share:.0%} of {k}'s" for k, share in shares.items() if share > MOST_SHARE}
    if not large:
        return []
    listed = ", ".join(large.values())
    if all(problem.noise_models[name].is_gaussian for name in emulated(problem)):
        effect = f"The emulator's own error makes up much of the intervals: {listed}."
    else:
        effect = (
            "The intervals are too narrow. The emulator's own error cannot enter this family of "
            f"noise, and would make up {listed}."
        )
    return [Notice("emulator-error", f"{effect} {advice}").about(*large)]
