"""How much of the Fisher information about θ a truncated likelihood keeps."""

from dataclasses import replace

import numpy as np

from eigencal.core.checks import Array
from eigencal.gp.eigenpairs import eigenpairs
from eigencal.gp.likelihood import Rank
from eigencal.inference.experiment import Experiment


class Sensitivity:
    """One experiment's Jacobian J, (θ, series, n) in units of the priors' spread, at one α."""

    def __init__(self, experiment: Experiment, jacobian: Array, alpha: Array) -> None:
        self.experiment, self.jacobian, self.alpha = experiment, jacobian, alpha
        self._silent = replace(experiment, y=np.zeros(experiment.y.shape))

    def whitened(self, rank: Rank) -> Array:
        """Λ^(-1/2) Eᵀ J, (θ, series, rank), in order of falling eigenvalue."""
        likelihood = self._silent._likelihood(rank, self.alpha)
        rows = [likelihood.whiten(self.alpha, row) for row in self.jacobian]
        return np.reshape(rows, (*self.jacobian.shape[:2], -1))

    def bound_beyond(self, rank: int) -> Array:
        """The most that the other directions can hold: none is quieter than the noise."""
        experiment = self.experiment
        assert experiment.discrepancy is not None
        kernel = experiment.discrepancy.with_values(self.alpha[1:])
        vectors = eigenpairs(kernel, experiment.t, rank, experiment.solver)[1]
        rest = self.jacobian - self.jacobian @ vectors @ vectors.T
        errors = 0.0 if experiment.errors is None else experiment.errors
        return fisher(rest / np.maximum(np.hypot(self.alpha[0], errors), 1e-150))


def fisher(whitened: Array) -> Array:
    rows = whitened.reshape(len(whitened), -1)
    return rows @ rows.T


def share_kept(lost: Array, total: Array) -> float:
    """The smallest generalised eigenvalue of (total − lost) against total.

    Directions in which the data say less than the priors do not count: there is nothing to lose.
    """
    amounts, directions = np.linalg.eigh(total)
    informed = amounts > max(1.0, 1e-13 * amounts.max())
    if not informed.any():
        return 1.0
    whitening = directions[:, informed] / np.sqrt(amounts[informed])
    return float(np.clip(1 - np.linalg.eigvalsh(whitening.T @ lost @ whitening)[-1], 0.0, 1.0))
