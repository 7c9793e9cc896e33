"""What `laplace` returns."""

from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array


@dataclass(frozen=True, eq=False)
class Laplace:
    """The `mode`, (k,), and `covariance`, (k, k), of the sampled quantities `names`."""

    names: list[str]
    mode: Array
    covariance: Array
    warnings: list[str]

    @property
    def sd(self) -> Array:
        return np.sqrt(self.covariance.diagonal())
