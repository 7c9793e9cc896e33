"""Gaussian-process regression of a simulator's outputs on its parameters, about one mode."""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.models.surrogate import Patch

_GUIDES = 6  # The components whose roughness sets the lengths.
_NUGGETS = (-20.0, 0.0)  # Logarithms. The nugget is what a rough simulator leaves unexplained.


class Kriging:
    """Of `values`, (runs, components), at `points`, with a polynomial trend."""

    def __init__(self, centre: Array, whitening: Array, points: Array, values: Array) -> None:
        from scipy.optimize import minimize

        self.centre, self.whitening = centre, whitening
        self.z = z = self.whitened(points)
        count, size = z.shape
        self.radius = 1.1 * np.linalg.norm(z, axis=1).max()
        everything = (size + 1) * (size + 2) // 2
        self.terms = everything if count >= 1.4 * everything + 2 else size + 1
        self._trend, self._gaps = self._polynomial(z), (z[:, None] - z) ** 2
        left = values - self._trend @ np.linalg.lstsq(self._trend, values, rcond=None)[0]
        guides = np.linalg.svd(left, full_matrices=False)[0][:, :_GUIDES]
        # No length may pass for a polynomial, whose errors away from the runs would go unseen.
        scale = -np.log(z.std(axis=0) + 1e-9)
        bounds = [*zip(scale - 4.0, scale + 1.5, strict=True), _NUGGETS]
        start = np.append(scale - 0.5 * np.log(size) - 0.3, -9.0)
        options = {"maxfun": 30, "ftol": 1e-4}
        logs = minimize(
            self._cost, start, (guides,), "L-BFGS-B", True, bounds=bounds, options=options
        ).x
        self.rates, self.nugget = np.exp(logs[:-1]), np.exp(logs[-1])
        self._inverse = self._solved(logs)[1]
        self.weights = self._inverse[:, :count] @ values
        # Each run's error when it is left out, in units of the sd that the process then expects.
        expected = np.sqrt(self._inverse.diagonal()[:count].clip(1e-300))
        self.held_out = self.weights[:count] / expected[:, None]

    def whitened(self, points: Array) -> Array:
        return (points - self.centre) @ self.whitening.T

    def _polynomial(self, z: Array) -> Array:
        first, second = np.triu_indices(z.shape[1])
        return np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])[:, : self.terms]

    def _solved(self, logs: Array) -> tuple[Array, Array, float]:
        """The correlations, and the inverse and log determinant of them bordered by the trend."""
        correlations = np.exp(-0.5 * self._gaps @ np.exp(2 * logs[:-1]))
        noisy = correlations + np.exp(logs[-1]) * np.eye(len(self.z))
        # Runs that all lie in a plane leave part of the trend open.
        system = np.block([[noisy, self._trend], [self._trend.T, -1e-12 * np.eye(self.terms)]])
        return correlations, np.linalg.inv(system), np.linalg.slogdet(system)[1]

    def _cost(self, logs: Array, guides: Array) -> tuple[float, Array]:
        """Minus the restricted log likelihood, with each component's size at its best."""
        count, free = len(self.z), len(self.z) - self.terms
        correlations, inverse, log_determinant = self._solved(logs)
        pulls = inverse[:count, :count] @ guides
        squares = np.abs(np.sum(pulls * guides, axis=0)) + 1e-300
        slopes = 0.5 * (inverse[:count, :count] - free * (pulls / squares) @ pulls.T / len(squares))
        by_rate = -np.einsum("ij,ijk", slopes * correlations, self._gaps) * np.exp(2 * logs[:-1])
        cost = 0.5 * (log_determinant + free * np.log(squares).mean())
        return cost, np.append(by_rate, np.trace(slopes) * np.exp(logs[-1]))

    def _terms_at(self, z: Array) -> Array:
        squares = (z[:, None] - self.z) ** 2 @ self.rates**2
        return np.hstack([np.exp(-0.5 * squares), self._polynomial(z)])

    def variances(self, points: Array) -> Array:
        """In the units of `held_out`."""
        terms = self._terms_at(self.whitened(points))
        return (1 - np.sum(terms @ self._inverse * terms, axis=1)).clip(0) + self.nugget

    def surprise(self, points: Array, values: Array) -> float:
        """How many times as large as expected the errors at these new runs are."""
        missed = values - self._terms_at(self.whitened(points)) @ self.weights
        expected = self.variances(points) * np.sum(self.held_out**2, axis=1).mean()
        return float(np.sqrt(np.mean(np.sum(missed**2, axis=1) / (expected + 1e-4))))

    def errors(self, draws: Array) -> Any:
        """The covariance of the components' errors over these draws, from the runs nearest them."""
        distances = (self.z - self.whitened(draws).mean(axis=0)) ** 2 @ self.rates**2
        near = self.held_out[np.argsort(distances)[: max(len(self.z) // 3, 30)]]
        covariance = near.T @ near / len(near) * self.variances(draws).mean()
        # A few runs overstate how closely the components' errors go together.
        lean = max(0.1, min(1.0, len(covariance) / len(near)) / 2)
        return (1 - lean) * covariance + lean * np.diag(covariance.diagonal())

    def patch(self) -> Patch:
        count, size = self.z.shape
        trend = np.zeros(((size + 1) * (size + 2) // 2, self.weights.shape[1]))
        trend[: self.terms] = self.weights[count:]
        weights = np.vstack([trend, self.weights[:count]]).T
        return Patch(self.centre, self.whitening, self.radius, self.rates, self.z.T, weights)
