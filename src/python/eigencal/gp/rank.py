"""Settles a likelihood's rank, by how much of the Fisher information about θ it keeps."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.gp.eigenpairs import eigenpairs, usable_rank
from eigencal.gp.kernels import Kernel
from eigencal.gp.likelihood import Rank

POINTS_FOR_MANY_FACTORISATIONS = 1000
_POINTS_FOR_CHEAP_FACTORISATIONS, _POINTS_FOR_ONE_FACTORISATION = 500, 4000
_MARGIN = 1.15
_FEWEST = 50  # Fewer directions leave the hyperparameters undetermined.
_FEW = 150  # A rank that θ itself sets higher is kept, and the residuals' test judges the noise.
_NOISE_PRECISION = 0.25  # Relative. At rank 50, noise that fills every direction is known to 0.1.
_MOST = 512  # Past this the full likelihood is cheaper, where it can be had at all.


@stored("truncation", "rank information_kept")
@dataclass(frozen=True)
class Truncation:
    rank: Rank = "full"
    information_kept: float = 1.0


@dataclass
class RankChoice:
    """One experiment's whole information about θ, in units of the priors' spread. It keeps all."""

    information: Array

    def choose(self, total: Array, most_lost: float) -> Truncation:
        """`total` is the information of all the experiments."""
        return Truncation()


@dataclass
class TruncatedChoice(RankChoice):
    information: Array = field(init=False)
    kernels: Sequence[Kernel]  # At the mode, and then wherever else the sampler is likely to go.
    t: Array
    jacobian: Array  # (θ, series, n)
    scatter: Any  # The white noise's standard deviation, or None if there is none.
    whitened: Callable[[Rank], Array]  # The Jacobian, along so many leading directions.
    can_factorise: Callable[[int], bool]  # With at most so many points, unless it costs O(n).
    asked: tuple[Rank | str, float | None, str]  # The rank, the threshold and the solver.
    fits_noise: bool = False

    def __post_init__(self) -> None:
        self.rank, self.threshold, self.solver = self.asked
        self.information = self._whole_information()

    def _whole_information(self) -> Array:
        """F_n. With no noise it has no bound, and the directions that are usable stand for all."""
        if self.can_factorise(_POINTS_FOR_ONE_FACTORISATION):
            with suppress(InputError):  # Singular to rounding.
                return fisher(self.whitened("full"))
        rank = self._safe(_MOST // 2)
        if isinstance(self.rank, int):
            rank = max(rank, self._checked(self.rank))
        information = fisher(self.whitened(rank))
        if rank < _MOST // 2 and self.scatter is None:
            return information
        # The most that the other directions can hold: none is quieter than the noise.
        vectors = eigenpairs(self.kernels[0], self.t, rank, self.solver)[1]
        rest = self.jacobian - self.jacobian @ vectors @ vectors.T
        scatter = 0.0 if self.scatter is None else self.scatter
        return information + fisher(rest / np.maximum(scatter, 1e-150))

    def choose(self, total: Array, most_lost: float) -> Truncation:
        if isinstance(self.rank, int):
            rank = self._checked(self.rank)
        elif self.threshold is not None:
            rank = self._above(self.threshold)
        else:
            rank = self._enough(total, most_lost)
        if rank == len(self.t):
            return Truncation()
        return Truncation(rank, self._kept(self.whitened(rank), total))

    def _kept(self, whitened: Array, total: Array) -> float:
        return share_kept(self.information - fisher(whitened), total)

    def _checked(self, rank: int) -> int:
        if (usable := usable_rank(self.kernels[0], self.t, rank)) < rank:
            raise InputError(
                f"rank: {rank} is past the numerical rank of the kernel that fits these data. The "
                f'largest usable rank is {usable}, and rank="auto" leaves a margin.'
            )
        return rank

    def _safe(self, rank: int) -> int:
        """The most, up to `rank`, that stays usable for every likely kernel."""
        for kernel in self.kernels:
            rank = usable_rank(kernel, self.t, rank)
        return rank

    def _above(self, threshold: float) -> int:
        asked = 64
        while True:
            values = eigenpairs(self.kernels[0], self.t, self._safe(asked), self.solver)[0]
            if (above := int(np.sum(values >= threshold * values[0]))) < asked:
                return above
            asked *= 2

    def _enough(self, total: Array, most_lost: float) -> int:
        points, asked = len(self.t), 64
        while True:
            whitened = self.whitened(usable_rank(self.kernels[0], self.t, asked))
            available = whitened.shape[2]
            needed = 1 + bisect_left(
                range(1, available + 1),
                1 - most_lost,
                key=lambda rank: self._kept(whitened[..., :rank], total),
            )
            if needed <= available or available < asked or asked >= _MOST:
                break
            asked *= 2
        wanted = min(max(math.ceil(_MARGIN * needed) + 2, _FEWEST), points)
        can_keep_all = self.can_factorise(POINTS_FOR_MANY_FACTORISATIONS)
        if can_keep_all and (wanted == points or needed > available):
            return points
        if can_keep_all and wanted <= _FEW and self.fits_noise and not self._shows_noise(wanted):
            return points
        safe = self._safe(wanted)
        # The few directions that a smooth kernel defines say little of the noise.
        cheap = self.can_factorise(_POINTS_FOR_CHEAP_FACTORISATIONS)
        return points if (can_keep_all and safe < needed) or (cheap and safe < wanted) else safe

    def _shows_noise(self, rank: int) -> bool:
        """Whether so many directions tell the white noise from the discrepancy.

        The discrepancy fills the leading ones, and a short one is as flat there as noise is.
        """
        kernel = self.kernels[0]
        values = eigenpairs(kernel, self.t, usable_rank(kernel, self.t, rank), self.solver)[0]
        white = np.mean(np.square(self.scatter))
        shares = np.tile(
            white / (np.pad(values, (0, rank - len(values))) + white), self.jacobian.shape[1]
        )
        # Of the two sizes' logarithms, where a prior holds the discrepancy's to a factor of e.
        information = 2 * fisher(np.array([shares, 1 - shares])) + np.diag([0.0, 1.0])
        return bool(np.linalg.det(information) * _NOISE_PRECISION**2 > information[1, 1])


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
