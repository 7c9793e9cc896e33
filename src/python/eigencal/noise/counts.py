"""What noise models of counts share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.models.draws import Draws
from eigencal.noise.base import NoiseModel


def require_counts(values: Array, name: str, family: str, least: int = 0) -> None:
    wrong = np.flatnonzero((values < least) | (np.abs(values - np.rint(values)) > 1e-6))
    if wrong.size:
        raise InputError(
            f'{name}: family="{family}" needs whole numbers of at least {least}, '
            f"got {values.flat[wrong[0]]:g}. Give the counts, not shares or rates."
        )


@dataclass(frozen=True, eq=False)
class Counts(NoiseModel):
    """The model fixes their scatter too, so there is no hyperparameter."""

    is_discrete = True

    @abstractmethod
    def tails(self, prediction: Array) -> tuple[Array, Array]:
        """The probability of more than each count, and of at least as many."""

    def hyperparameters(self) -> list[Hyperparameter]:
        return []

    def residuals(self, typical: Draws, rank: int) -> Array:
        """Each count's place in its distribution, spread at random over the count's own step."""
        from scipy.special import ndtri

        ((_, prediction),) = self.predictions(typical)
        more, at_least = self.tails(prediction)
        above = np.random.default_rng(0).uniform(more, np.maximum(at_least, more))
        return -ndtri(above.clip(1e-15, 1 - 1e-15))
