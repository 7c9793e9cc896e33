"""In which order an approximation draws the unknowns, and what each may depend on."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA
from eigencal.sampling.moves.batch import Approximation

_PLAIN, _MAGNITUDE, _BOUNDED, _LOGARITHM = range(4)  # As Feature in approximation.hpp.
_NEITHER, _MEAN, _SCALE, _BOTH = range(4)
# Spreads of a position, where a flat prior's is 1.8. From the first, a value is no longer linear in
# it. From the second, the prior matters more than the data.
_BENT, _LOOSE = 0.15, 0.9
_PRIOR_SHARE = 0.04  # Twice this if a value is singled out: the rest of its range is easily missed.
_FUNNEL_MOUTHS = (0.3, 3.0)  # Where a level's width starts to grow, in typical variances.
# Of the features of a shape and of a funnel. Draws then go more often where chains would stick.
_SHAPE_EMPHASIS, _FUNNEL_EMPHASIS = 0.25, 0.3


class Layout:
    """Of the unknowns whose indices are `part`."""

    def __init__(self, problem: Problem, part: Sequence[int]) -> None:
        self._space, self._part = problem.space, part
        indices = {unknown.name: index for index, unknown in enumerate(problem.space.unknowns)}
        roles = {name: each.role for name, each in problem.hyperparameters.items()}
        self._is_size = [roles.get(name) == "amplitude" for name in indices]
        # For each process that hides a level, the indices of its size and length, and the extent.
        self._funnels = [
            (indices[f"{name}.{level.size}"], indices[f"{name}.{level.length}"], level.extent)
            for name, noise_model in problem.noise_models.items()
            for level in noise_model.slow_processes()
            if {f"{name}.{level.size}", f"{name}.{level.length}"} <= indices.keys()
            and indices[f"{name}.{level.size}"] in part
        ]

    def at(self, spreads: Sequence[float]) -> Approximation:
        """Without its terms. `spreads` are those of the positions."""
        space, size = self._space, self._space.size
        order = sorted(self._part, key=lambda index: self._rank(index, spreads[index]))
        features: list[tuple[float, ...]] = []
        factors = []

        def add(
            left: int,
            shape: int,
            use: int,
            right: int = -1,
            extent: float = 0.0,
            centre: float = math.nan,
            unit: float = 1.0,
            emphasis: float = 0.0,
        ) -> int:
            features.append((step, left, right, extent, shape, use, centre, unit, emphasis))
            return 2 * size + len(features) - 1

        for step, index in enumerate(order[:-1]):
            prior, value, is_bent = space.priors[index], size + index, spreads[index] > _BENT
            if prior.singles_out:  # Its position says nothing while it keeps to such a value.
                singled = [a for a, b in itertools.pairwise(prior.quantiles) if a == b]
                add(value, _PLAIN, _MEAN)
                for each in singled:
                    add(value, _MAGNITUDE, _MEAN, centre=each)
                # A rare shape has too few points to fit a width, so it keeps the others'.
                add(value, _LOGARITHM, _NEITHER, centre=singled[0], emphasis=_SHAPE_EMPHASIS)
                factor = add(value, _BOUNDED, _MEAN, centre=singled[0], unit=3.0)
            elif is_bent:
                if spreads[index] < _LOOSE:
                    add(index, _PLAIN, _BOTH)
                add(index, _BOUNDED, _BOTH, unit=2.0)
                factor = add(value, _PLAIN, _MEAN)
            else:
                factor = add(index, _PLAIN, _MEAN)
            if is_bent and space.unknowns[index].block == THETA:
                factors.append(factor)
                for other in factors:
                    add(factor, _PLAIN, _MEAN, other)
            for amplitude, length, extent in self._funnels:
                if step == max(order.index(amplitude), order.index(length)):
                    for mouth in _FUNNEL_MOUTHS:
                        add(
                            size + amplitude,
                            _LOGARITHM,
                            _SCALE,
                            size + length,
                            extent,
                            0.0,
                            mouth,
                            _FUNNEL_EMPHASIS * (mouth < 1),
                        )
        shares = [self._prior_share(index, spreads[index]) for index in order]
        return Approximation(
            np.array(order, float), np.array(shares), np.reshape(features, (-1, 9)).astype(float)
        )

    def _rank(self, index: int, spread: float) -> tuple[float, ...]:
        """What the data fix comes last, since it is nearly Gaussian once the rest is given."""
        unknown, is_loose = self._space.unknowns[index], spread > _LOOSE
        if unknown.block != THETA:
            return 0, unknown.block, not is_loose, is_loose and not self._is_size[index], -spread
        return 1, 1 if unknown.prior.singles_out else 0 if is_loose else 2, -spread

    def _prior_share(self, index: int, spread: float) -> float:
        prior = self._space.priors[index]
        if prior.singles_out:
            return 2 * _PRIOR_SHARE
        return _PRIOR_SHARE if spread > _BENT and math.isfinite(prior.high - prior.low) else 0.0
