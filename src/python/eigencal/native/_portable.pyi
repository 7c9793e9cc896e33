"""The extension, as src/cpp/bindings defines it. The build _avx2 is the same."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Doubles: TypeAlias = NDArray[np.float64]
_Complexes: TypeAlias = NDArray[np.complex128]
# For each term of a kernel, its family's code, or a user's function and its number of values.
_Families: TypeAlias = tuple[int | tuple[Callable[..., ArrayLike], int], ...]
_Segments: TypeAlias = Sequence[Sequence[float]]
_Swept: TypeAlias = int | Sequence[float]

# Addresses of C functions.
CALL_GUARDED_MODEL: int
CALL_PYTHON_MODEL: int
EXPONENTIAL16: int
CALL_PYTHON_BATCH: int
IDEAL_SIGNAL: int
SAMPLER_CALLS: dict[str, int]
SURROGATE: int
SEQUENCE_MODEL: int

# Capsules of C functions.
JIT_COVARIANCE_1: object
JIT_EIGENPAIRS_1: object
JIT_EVOLVE_1: object
JIT_EXPONENTIAL_1: object
JIT_LOG_LIKELIHOOD_1: object
JIT_PROPAGATOR_1: object

class Likelihood:
    def evaluate(self, alpha: ArrayLike, prediction: ArrayLike) -> float: ...
    def whiten(self, alpha: ArrayLike, prediction: ArrayLike) -> _Doubles: ...
    def raise_any_failure(self) -> None: ...

class DeviceLikelihood(Likelihood):
    def __init__(self, columns: ArrayLike, range: float, shot_share: bool = False) -> None: ...
    def pointwise(self, alpha: ArrayLike, prediction: ArrayLike) -> _Doubles: ...
    def smooth(self, alpha: ArrayLike, prediction: ArrayLike, normals: ArrayLike) -> _Doubles: ...

class PythonModel:
    error: BaseException | None
    broadcasts: bool
    def __init__(
        self,
        function: Callable[..., Any],
        t: ArrayLike,
        parameter_count: int,
        series: int,
        points: int,
        convert: Callable[..., ArrayLike],
        /,
    ) -> None: ...
    @property
    def address(self) -> int: ...

class GuardedModel:
    def __init__(
        self,
        function: int,
        context: int,
        input_size: int,
        parameter_count: int,
        prediction_size: int,
        /,
    ) -> None: ...
    @property
    def address(self) -> int: ...

class SequenceModel:
    def __init__(
        self,
        segments: _Segments,
        swept: _Swept,
        levels: Sequence[int],
        dephasing: str,
        positions: Sequence[int],
        signal: tuple[int, int, bool, float] | None = None,
        dispersion_01: int | None = None,
        amplitude_unit: int | None = None,
        slow: Sequence[int | None] = ...,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    def populations(self, t: ArrayLike, theta: ArrayLike) -> _Doubles: ...
    def focus(self, theta: ArrayLike) -> None: ...

class Ideal:
    def __init__(
        self, form: int, arguments: ArrayLike, t: ArrayLike, with_rows: bool, /
    ) -> None: ...
    @property
    def address(self) -> int: ...

class Surrogate:
    def __init__(
        self, slots: ArrayLike, logs: ArrayLike, basis: ArrayLike, patches: list[Any], /
    ) -> None: ...
    @property
    def address(self) -> int: ...

class Posterior:
    def __init__(
        self,
        space: Any,
        experiments: list[Any],
        ordered: ArrayLike,
        unbounded: bool,
        trials: int,
        /,
    ) -> None: ...
    def log_densities(self, points: ArrayLike, /) -> _Doubles: ...
    def keep_first_trial(self) -> None: ...
    def linearise(
        self, centre: ArrayLike, prior: ArrayLike, maps: ArrayLike, predictions: ArrayLike, /
    ) -> None: ...
    def set_ridge(self, anchors: ArrayLike, reaches: ArrayLike, steps: ArrayLike, /) -> None: ...
    def standardised(self, points: ArrayLike, /) -> _Doubles: ...
    def arrays(
        self,
    ) -> tuple[_Doubles, _Doubles, _Doubles, NDArray[np.int64], _Doubles]: ...
    @property
    def address(self) -> int: ...

class LeastSquares:
    may_be_rough: bool
    def __init__(self, space: Any, experiments: list[Any], bounds: ArrayLike, /) -> None: ...
    def misfits(self, points: ArrayLike, fail: Any, /) -> _Doubles: ...
    def jacobian(self, point: ArrayLike, fail: Any, /) -> _Doubles: ...
    def descend(
        self, starts: ArrayLike, give_up_above: float, in_batches: bool, fail: Any, /
    ) -> tuple[_Doubles, _Doubles, _Doubles]: ...

def simulate_each(simulator: Any, thetas: ArrayLike, /) -> tuple[_Doubles, int, int]: ...
def mixture_density(
    log_heights: ArrayLike, centres: ArrayLike, factors: ArrayLike, points: ArrayLike, stop: int, /
) -> tuple[_Doubles, NDArray[np.int64]]: ...
def diagnose(
    draws: ArrayLike, orders: ArrayLike, scores: ArrayLike, ends: ArrayLike, lags: Any, /
) -> _Doubles: ...
def set_proposals(posterior: Posterior, approximations: Any, /) -> None: ...
def draw_proposals(posterior: Posterior, seed: int, count: int, /) -> tuple[_Doubles, _Doubles]: ...
def score_draws(posterior: Posterior, seed: int, first: int, last: int) -> None: ...
def weigh_proposals(posterior: Posterior, points: ArrayLike, /) -> tuple[_Doubles, _Doubles]: ...
def fit_approximation(
    posterior: Posterior,
    approximation: Any,
    points: ArrayLike,
    weights: ArrayLike,
    effective: float,
    /,
) -> tuple[_Doubles, _Doubles, _Doubles]: ...
def fit_mixture(points: ArrayLike, seeds: ArrayLike, steps: int, /) -> tuple[_Doubles, ...]: ...
def python_likelihood(
    log_likelihoods: Any, whiten: Any, alphas: int, size: int, /
) -> Likelihood: ...
def poisson_likelihood(y: ArrayLike, /) -> Likelihood: ...
def student_likelihood(y: ArrayLike, errors: ArrayLike, /) -> Likelihood: ...
def correlated_likelihood(y: ArrayLike, lower: ArrayLike, /) -> Likelihood: ...
def widened(base: Likelihood, reference: ArrayLike, errors: ArrayLike, /) -> Likelihood: ...
def binomial_likelihood(y: ArrayLike, trials: ArrayLike, /) -> Likelihood: ...
def covariance_matrix(families: _Families, values: ArrayLike, t: ArrayLike, /) -> _Doubles: ...
def covariance_diagonal(families: _Families, values: ArrayLike, t: ArrayLike, /) -> _Doubles: ...
def covariance_column(
    families: _Families, values: ArrayLike, t: ArrayLike, column: int, /
) -> _Doubles: ...
def eigenpairs(
    families: _Families, values: ArrayLike, t: ArrayLike, rank: int, solver: int, /
) -> tuple[_Doubles, _Doubles, int]: ...
def rank_floor(n: int, /) -> float: ...
def workspace_bytes(
    families: _Families,
    values: ArrayLike,
    t: ArrayLike,
    rank: int,
    solver: int,
    held: bool,
    has_errors: bool,
    /,
) -> float: ...
def make_likelihood(
    families: _Families,
    anchor: ArrayLike,
    t: ArrayLike,
    y: ArrayLike,
    errors: ArrayLike,
    rank: int,
    solver: int,
    held: bool,
    /,
) -> Likelihood: ...
def state_size(families: _Families, /) -> int: ...
def draw_chain(
    families: _Families, values: ArrayLike, t: ArrayLike, normals: ArrayLike, /
) -> _Doubles: ...
def smooth_chain(
    families: _Families,
    values: ArrayLike,
    t: ArrayLike,
    white: ArrayLike,
    observations: ArrayLike,
    /,
) -> _Doubles: ...
def exponential16(matrix: ArrayLike) -> _Doubles: ...
def segment_generator(
    device: Sequence[float], dephasing: str, f12: float, segment: Sequence[float]
) -> _Doubles: ...
def all_populations(
    segments: _Segments, swept: _Swept, dephasing: str, device: Sequence[float], t: ArrayLike, /
) -> _Doubles: ...
def propagator(hamiltonian: ArrayLike, jumps: ArrayLike, duration: float, /) -> _Complexes: ...
def evolve(
    hamiltonian: ArrayLike, jumps: ArrayLike, initial: ArrayLike, times: ArrayLike, /
) -> _Complexes: ...
