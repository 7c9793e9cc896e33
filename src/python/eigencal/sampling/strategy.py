"""Chooses how the default sampler goes about a problem.

Every choice follows from what the models and the noise models can do, and from counts of work.
None looks at the clock, since a seed fixes the draws, and none asks whose a model is.
"""

from eigencal.problem.posterior import fits_in_batches
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA

_MOST_UNKNOWNS = 24  # With more, few independent draws are accepted.
_MOST_MODES = 8  # Each needs a component of the approximation.
_MOST_FOR_JOINT = 20  # Unknowns. With more, a joint jump is seldom accepted.
# Parameters and observations. The linearised models are kept with every saved fit.
_MOST_TO_COLLAPSE, _MOST_POINTS_TO_COLLAPSE = 40, 20_000
_MOST_ON_A_RIDGE = 24  # Parameters. A step takes some twenty simulations for each.


def learns(problem: Problem, modes: int = 1) -> bool:
    """Whether to learn an approximation of the posterior, and to jump by it in batches.

    Every such jump has a new α, so the likelihood must be cheap to set up. Otherwise, and if no
    approximation turns out to serve, the chains warm up by Metropolis within Gibbs.
    """
    return (
        max(map(len, problem.parts)) <= _MOST_UNKNOWNS
        and fits_in_batches(problem)
        and modes <= _MOST_MODES
        and all(each.is_linear for each in problem.noise_models.values())
    )


def linearises(problem: Problem) -> bool:
    """Whether θ has so many entries that the model's slopes tell its shape sooner than draws do."""
    return problem.space.blocks[THETA].stop > _MOST_UNKNOWNS


def starts_roughly(problem: Problem) -> bool:
    """Whether a few rounds of learning find the peak sooner than Newton's method does."""
    return learns(problem) and all(map(problem.takes_many_sets, problem.experiments))


def shares_threads(problem: Problem) -> bool:
    for name, each in problem.noise_models.items():
        problem.simulator(name, each.rows)  # A jitted model knows only once it is compiled.
    return not any(each.runs_in_python for each in problem.noise_models.values())


def tries(problem: Problem, block: int, simulates: bool = False) -> int:
    """Of one update of Metropolis within Gibbs: several, where they cost little more than one."""
    names = list(problem.experiments)
    touched = names if block == THETA else names[block - 1 : block]
    if (simulates or block == THETA) and not all(map(problem.takes_many_sets, touched)):
        return 1
    return min(problem.noise_models[name].sets_at_once for name in touched)


def jumps_jointly(problem: Problem, modes: int) -> bool:
    """Whether θ and every α also move at once, which leads between modes."""
    is_cheap = len(problem.models) == 1 and tries(problem, THETA) > 1
    return modes > 1 or (is_cheap and problem.space.size <= _MOST_FOR_JOINT)


def collapses(problem: Problem) -> bool:
    """Where a process hides part of the signal, and a funnel would cost many simulations.

    With one record the funnel was up to twice as fast.
    """
    return (
        len(problem.models) > 1
        and 0 < problem.space.blocks[THETA].stop <= _MOST_TO_COLLAPSE
        and problem.offsets[-1] <= _MOST_POINTS_TO_COLLAPSE
        and not any(map(problem.takes_many_sets, problem.experiments))
        and all(each.sets_at_once > 1 for each in problem.noise_models.values())
    )


def traces_ridges(problem: Problem) -> bool:
    """Whether to find a ridge's ends first. With a level that wanders, only cheap models gain."""
    is_cheap = all(map(problem.takes_many_sets, problem.experiments))
    return _may_have_ridges(problem) and (is_cheap or not _wanders(problem))


def scouts(problem: Problem) -> bool:
    """Whether least squares may seek out each shape that the priors single out, and its ridges."""
    is_cheap = all(map(problem.takes_many_sets, problem.experiments))
    shapes = any(each.singles_out for each in problem.space.priors[problem.space.blocks[THETA]])
    return shapes and is_cheap and len(problem.parts) == 1


def follows_ridges(problem: Problem) -> bool:
    """Whether Metropolis within Gibbs may take the ridge move.

    Chains also stall on a level that wanders. The move made such fits 3 times slower, for nothing.
    """
    return _may_have_ridges(problem) and not _wanders(problem)


def _may_have_ridges(problem: Problem) -> bool:
    """That least squares can follow. It cannot leave a value that a prior singles out."""
    is_smooth = not any(each.singles_out for each in problem.space.priors)
    return is_smooth and 1 < problem.space.blocks[THETA].stop <= _MOST_ON_A_RIDGE


def _wanders(problem: Problem) -> bool:
    return any(each.wandering_levels() for each in problem.noise_models.values())
