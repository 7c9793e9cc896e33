"""The C++ posterior, as jitted code calls it. Row 0 is the current point, and the rest are trials.

bindings/sampler_calls.cpp has the other side of each call.
"""

from eigencal.core.checks import Array
from eigencal.native.jit import call, jitted
from eigencal.problem.chain import Chain

EVERY_EXPERIMENT = -1
CURRENT_POINT = -1  # In place of an anchor.


@jitted
def transform(chain: Chain, row: int) -> None:
    """Sets the row's values from its position."""
    call(chain.calls.transform, (chain.posterior, row))


@jitted
def evaluate(chain: Chain, trials: int, only: int) -> None:
    """Sets the log densities of the first trials, by `only` one experiment or by every one."""
    call(chain.calls.evaluate, (chain.posterior, trials, only))


@jitted
def complete(chain: Chain, row: int, only: int) -> None:
    """Adds the experiments that `only` left out."""
    call(chain.calls.complete, (chain.posterior, row, only))


@jitted
def keep(chain: Chain, row: int) -> None:
    """Makes this trial the current point, with its predictions and its likelihoods."""
    call(chain.calls.keep, (chain.posterior, row))


@jitted
def weigh_alpha(chain: Chain, row: int) -> float:
    """The log density of the row's α, with θ integrated out of the linearised models."""
    call(chain.calls.weigh_alpha, (chain.posterior, row, chain.returned.ctypes.data))
    return chain.returned[0]


@jitted
def standardise(chain: Chain, row: int) -> tuple[float, float]:
    """Turns θ into its standard scores given α. Returns α's log density, and that of θ's peak."""
    call(chain.calls.standardise, (chain.posterior, row, chain.returned.ctypes.data))
    return chain.returned[0], chain.returned[1]


@jitted
def place(chain: Chain, row: int) -> float:
    """Turns standard scores back into θ, and returns the log density of θ's peak."""
    call(chain.calls.place, (chain.posterior, row, chain.returned.ctypes.data))
    return chain.returned[1]


@jitted
def follow_ridge(chain: Chain, anchor: int, length: float) -> float:
    """Turns the first trial's standard normals into a proposal, and returns its log ratio."""
    call(chain.calls.follow_ridge, (chain.posterior, anchor, length, chain.returned.ctypes.data))
    return chain.returned[0]


@jitted
def draw_trials(chain: Chain, part: int, seed: int) -> None:
    """Draws this part of the first BATCH trials, and sets their `log_proposals`."""
    call(chain.calls.draw_trials, (chain.posterior, part, seed))


@jitted
def score_draws(chain: Chain, part: int, seed: int, first: int, last: int) -> None:
    """Likewise for these trials, and evaluates them."""
    call(chain.calls.score_draws, (chain.posterior, part, seed, first, last))


@jitted
def weigh_proposals(chain: Chain, rows: int) -> None:
    """Sets `log_proposals` of the first rows."""
    call(chain.calls.weigh_proposals, (chain.posterior, rows))


@jitted
def copy(source: Array, destination: Array) -> None:
    for index in range(source.size):
        destination[index] = source[index]
