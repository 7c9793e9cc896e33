"""Whether a parameter trades off against a discrepancy, so that the kernel sets its interval.

The model is linearised at a typical draw. A parameter is confounded when the data show a
discrepancy, most of its interval would go if that were known, and the record holds too few other
patterns of the same size to show how large the one that imitates the parameter may be. Where it
holds many, the discrepancy is just correlated noise, whose level the data measure.

A pin narrows such an interval, but the kernel still sets it. The record cannot show how the
discrepancy bends between the pin and the data: x² and x^1.5 fit alike, and imply different slopes.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.gp.likelihood import make_likelihood
from eigencal.gp.rank import fisher
from eigencal.models.draws import Draws
from eigencal.native.status import SingularError
from eigencal.noise.base import NoiseModel
from eigencal.noise.discrepancy import Discrepancy
from eigencal.noise.white import White
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA

# These four are checked by the study in bench/test_confounding.py.
_LEAST_EVIDENCE = 2.5  # For a discrepancy over white noise, in nats.
_LEAST_SHARE = 0.5  # Of an interval's width.
_ENOUGH_PATTERNS = 4.0  # Beyond one for each parameter.
_FREED = 0.65  # The most of an interval's width that pins leave, if they decide it.

_DRAWS, _MOST_POINTS_IF_DENSE = 9, 500
_STEP = 0.05  # Of the differences, in posterior standard deviations.


def confounding_notices(problem: Problem, values: Array) -> list[Notice]:
    """`values` has a row for each draw."""
    suspects = [k for k, each in problem.noise_models.items() if isinstance(each, Discrepancy)]
    if not suspects or not problem.space.blocks[THETA].stop:
        return []
    values = values[:: -(-len(values) // 1000)]
    try:
        thetas, steps = stencil_of(problem, values)
        parts = {
            name: _Linearised(each, problem.draws_of(name, values), thetas, steps)
            for name, each in problem.noise_models.items()
        }
        shares, pinned = _shares(list(parts.values()))
    except (SingularError, np.linalg.LinAlgError):  # A check must not cost the user the fit.
        return []
    names = [each.name for each in problem.space.unknowns]
    asked = [k for k in shares if problem.role(names[k]) != "nuisance"]
    groups = [
        {names[k]: shares[k] for k in asked if (k in pinned) == each} for each in (False, True)
    ]
    return [make(each) for make, each in zip((_notice, _of_pins), groups, strict=True) if each]


def _amounts(shares: dict[str, float]) -> str:
    return ", and ".join(
        f"{min(share, 0.99):.0%} of the interval of {name}" for name, share in shares.items()
    )


def _of_pins(shares: dict[str, float]) -> Notice:
    return Notice(
        "pinned-prior",
        f"The kernel's prior, and not the data, sets {_amounts(shares)}. It assumes that the "
        "discrepancy bends no more sharply at the pin than elsewhere, which the data cannot check. "
        "If it does, the physical value may lie outside. Measure closer to the pin, and compare "
        "with a pinned Matern32, which assumes the least.",
    ).about(*shares)


def _notice(shares: dict[str, float]) -> Notice:
    return Notice(
        "confounded",
        f"The discrepancy can imitate a change of {' or '.join(shares)}. Its prior, and not the "
        f"data, sets {_amounts(shares)}, so the physical value may lie outside. Use "
        "kernel.pinned(...) where the model is known to be exact, or kernel.orthogonal() for the "
        "value that fits best, or add what is missing to the model.",
    ).about(*shares)


def stencil_of(problem: Problem, values: Array) -> tuple[Array, Array]:
    """A typical θ and then a step along each unknown, and those steps in priors' spreads."""
    space, block = problem.space, problem.space.blocks[THETA]
    points = np.transpose([u.prior.coordinate(values[:, u.slot]) for u in space.unknowns[block]])
    scales = np.maximum(points.std(axis=0), 1e-12 * space.spread[block])
    centre = points[(((points - median(points.T)) / scales) ** 2).sum(axis=1).argmin()]
    steps = _STEP * np.where(centre < points.mean(axis=0), scales, -scales)
    stencil = np.vstack([centre, centre + np.diag(steps)])
    return space.values(stencil)[:, space.value_blocks[THETA]], steps / space.spread[block]


class _Linearised:
    """One experiment about a typical θ, at a few draws of α."""

    def __init__(self, noise_model: NoiseModel, draws: Draws, thetas: Array, steps: Array) -> None:
        self.steps, self.alphas = steps, draws.some(_DRAWS).alphas.copy()
        model, record = noise_model.model, noise_model.record
        self.predictions = replace(draws, thetas=thetas).simulate(model, record.x, noise_model.rows)
        if not noise_model.is_linear and len(record) > _MOST_POINTS_IF_DENSE:
            kept = np.sort(
                np.random.default_rng(0).permutation(len(record))[:_MOST_POINTS_IF_DENSE]
            )
            noise_model, self.predictions = noise_model.take(kept), self.predictions[..., kept]
        self.noise_model = noise_model
        if isinstance(noise_model, Discrepancy):
            # With no noise at all, a smooth kernel would have no likelihood.
            scatter = np.std(noise_model.record.series - self.predictions[0])
            self.alphas[:, 0] = np.maximum(self.alphas[:, 0], 1e-4 * scatter)
        self.information, self.evidence = self.under(noise_model, self.alphas)

    def under(self, noise_model: NoiseModel, alphas: Array) -> tuple[Array, float]:
        """The information about θ at each α, and the best log likelihood with θ integrated out."""
        likelihood, information, pulls, heights = (
            noise_model.likelihood("full", alphas[0]),
            [],
            [],
            [],
        )
        for alpha in alphas:
            whitened = np.array([likelihood.whiten(alpha, each) for each in self.predictions])
            jacobian = (whitened[1:] - whitened[0]) / self.steps[:, None]
            information.append(fisher(jacobian))
            pulls.append(jacobian @ whitened[0])
            heights.append(likelihood.evaluate(alpha, self.predictions[0]))
        precisions, columns = information + np.eye(len(self.steps)), np.array(pulls)[:, :, None]
        gains = (columns * np.linalg.solve(precisions, columns)).sum(axis=(1, 2))
        gains -= np.linalg.slogdet(precisions)[1]
        return np.array(information), max(-math.inf, *(heights + gains / 2))


class _Suspect:
    """An experiment with a discrepancy, and what it would say of θ without."""

    def __init__(self, part: _Linearised, noise_model: Discrepancy) -> None:
        self.part, self.noise_model, self.kernel = part, noise_model, noise_model.discrepancy
        self.white = White(noise_model.model, noise_model.record)
        jacobian = (part.predictions[1:] - part.predictions[0]).reshape(len(part.steps), -1)
        self.jacobian = jacobian / part.steps[:, None]

    def is_evident(self) -> bool:
        """Whether white noise of any allowed size fits plainly worse."""
        part, (low, high) = self.part, self.noise_model.noise_range()
        residuals = (self.noise_model.record.series - part.predictions[0]).ravel()
        left = (
            residuals - np.linalg.lstsq(self.jacobian.T, residuals, rcond=None)[0] @ self.jacobian
        )
        variance = left @ left / max(1, len(left) - len(self.jacobian))
        errors = self.noise_model.record.errors
        excess = variance - (0.0 if errors is None else np.mean(errors**2))
        sizes = np.array([min(max(math.sqrt(max(excess, 0.0)), low), high), *part.alphas[:, 0]])
        sizes = np.maximum(sizes, 1e-3 * part.alphas[:, 0].min())
        return part.evidence - part.under(self.white, sizes[:, None])[1] > _LEAST_EVIDENCE

    def if_known(self) -> Array:
        return self.part.under(self.white, self.part.alphas[:, :1])[0]

    def if_unconditioned(self) -> Array:
        plain = replace(self.noise_model, discrepancy=self.kernel.unconditioned())
        return self.part.under(plain, self.part.alphas)[0]

    @cached_property
    def _of_zeros(self) -> Any:
        t, anchor = self.noise_model.record.x, self.part.alphas[0]
        return make_likelihood(self.kernel, t, np.zeros(len(t)), rank="full", anchor=anchor)

    def spare_patterns(self, index: int, covariances: Any) -> float:
        """How many of K's eigenvalues are as large as the variance along a parameter's effect."""
        zeros, counts = np.zeros((1, len(self.noise_model.record))), []
        gram = fisher(self.jacobian)
        for alpha, information, covariance in zip(
            self.part.alphas, self.part.information, covariances, strict=True
        ):
            trade = covariance[index]  # How all of θ moves along with this parameter.
            level = math.sqrt((trade @ gram @ trade) / (trade @ information @ trade))
            counts.append(_eigenvalues_above(self._of_zeros, alpha, level, zeros))
        return float(median(np.array(counts))) - np.count_nonzero(gram.diagonal())


def _eigenvalues_above(likelihood: Any, alpha: Array, level: float, zeros: Array) -> float:
    """Σ λ / (λ + level²), from the slope of log det(K + level² I), which can cost O(n)."""
    step = 1e-3
    below, above = (
        likelihood.evaluate(np.array([level * math.exp(each), *alpha[1:]]), zeros)
        for each in (-step, step)
    )
    return zeros.size - (below - above) / (2 * step)


def _shares(parts: list[_Linearised]) -> tuple[dict[int, float], set[int]]:
    """For each confounded unknown, the share of its interval that a known discrepancy removes.

    Also those whose intervals a pin decides.
    """
    total = sum(each.information for each in parts) + np.eye(len(parts[0].steps))
    if not np.isfinite(total).all():
        return {}, set()
    suspects = [_Suspect(p, p.noise_model) for p in parts if isinstance(p.noise_model, Discrepancy)]
    if not (suspects := [each for each in suspects if each.is_evident()]):
        return {}, set()

    def widths(change: Any) -> Array:
        return np.sqrt(np.linalg.inv(total + change).diagonal(0, 1, 2).mean(axis=0))

    actual, covariances, shares = widths(0.0), np.linalg.inv(total), {}
    freed, pinned = np.zeros((2, len(actual)), bool)
    for each in suspects:
        if each.kernel.is_conditioned:
            # An orthogonal kernel asks for the value that fits best, which the data do give.
            decided = freed if each.kernel.needs_directions else pinned
            decided |= actual < _FREED * widths(each.if_unconditioned() - each.part.information)
    gains = [each.if_known() - each.part.information for each in suspects]
    for index in np.flatnonzero(~freed & (widths(sum(gains)) < (1 - _LEAST_SHARE) * actual)):
        guilty = [
            gain
            for each, gain in zip(suspects, gains, strict=True)
            if each.jacobian[index].any()
            and each.spare_patterns(int(index), covariances) < _ENOUGH_PATTERNS
        ]
        if (share := 1 - widths(sum(guilty))[index] / actual[index]) > _LEAST_SHARE:
            shares[int(index)] = float(share)
    return shares, set(np.flatnonzero(pinned).tolist())
