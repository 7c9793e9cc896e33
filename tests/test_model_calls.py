"""How often typical fits call the model, which does not depend on the machine.

Each bound is 1.5 times the most that three seeds gave, or more, since rounding can change a fit's
path. After a change that saves calls, `python tests/test_model_calls.py` prints the new counts.
"""

import numpy as np
import pytest
from typical_problems import Counted

import eigencal as ec

# The problem, its noise and further options, and then the most parameter sets and Python calls.
LAPLACE = [
    ("decay", "white", "", 690, 300),
    ("line", "gp", "", 1200, 290),
    ("fringe", "white", "", 3500, 990),
    ("fringe", "drift", "", 5000, 1200),
    ("tight peaks", "white", "", 1500, 300),
    ("peaks", "white", "", 3000, 510),
    ("peaks", "drift", "loops", 3500, 3500),
    ("mixture", "white", "", 21_000, 8800),
    ("mixture", "white", "start", 610, 180),
    ("mixture", "gp", "start loops", 580, 580),
    ("mixture", "drift", "start", 850, 230),
]
CALIBRATE = [
    ("decay", "white", "", 8800, 580),
    ("decay", "gp", "", 38_000, 1800),
    ("decay", "drift", "", 53_000, 1500),
    ("line", "white", "loops", 9900, 9900),
    ("line", "drift", "", 150_000, 12_000),
    ("fringe", "gp", "", 11_000, 650),
    ("peaks", "white", "", 14_000, 790),
    ("mixture", "white", "start loops", 10000, 10000),
    ("mixture", "gp", "start", 130_000, 6000),
]
CASES = [(ec.laplace, *each) for each in LAPLACE] + [(ec.calibrate, *each) for each in CALIBRATE]


def counts(method, name, noise, options, seed=0):
    """Of a fit that found the truth."""
    problem = Counted(name, noise, "loops" in options)
    start = problem.start if "start" in options else None
    result = method(problem.experiment, problem.priors, start=start, seed=seed)
    if method is ec.laplace:
        centres, sds = (each[: len(problem.truth)] for each in (result.mode, result.sd))
    else:
        assert result.summary()["converged"]
        draws = np.array([result.draws[each].ravel() for each in problem.truth])
        centres, sds = draws.mean(axis=1), draws.std(axis=1)
    assert (np.abs(centres - list(problem.truth.values())) < 4 * sds).all()
    return problem.sets, problem.calls


@pytest.mark.parametrize(("method", "name", "noise", "options", "most_sets", "most_calls"), CASES)
def test_calls_of_the_model(method, name, noise, options, most_sets, most_calls):
    sets, calls = counts(method, name, noise, options)
    assert sets <= most_sets and calls <= most_calls


if __name__ == "__main__":
    for method, *case, _, _ in CASES:
        found = [counts(method, *case, seed) for seed in range(3)]
        print(method.__name__, *case, *np.transpose(found), sep="\t", flush=True)
