"""How far a published iteration is above its arithmetic at this core's peak.

The count is of the leading terms of the algorithms in src/cpp, with a multiply-add as two. It
leaves out roots, logarithms, sines, generators and random numbers, so the floor errs low.
"""

import direct
import numpy as np

import eigencal as ec
from eigencal.io.runfile.reader import read_run_file

N, SERIES, EXPERIMENTS, PARITIES = 500, 2, 2, 2


def iteration_operations():
    # A quadratic in three frequencies and three rates, for the state and each series' row.
    pulses = EXPERIMENTS * PARITIES * 28 * 16 * (1 + SERIES) * 2
    # Five coherences between neighbouring levels, and four populations. Weaker modes may drop out.
    modes = EXPERIMENTS * SERIES * N * (5 * 4 + 4 * 2)
    # At a new α and at a new θ, on residuals folded in half.
    projections = 2 * EXPERIMENTS * SERIES * direct.RANK * (N // 2) * 2
    return pulses + modes + projections


def test_floor(twin, side_by_side, report):
    """Timed as in test_published_run.py, in turns with a matrix product at the core's peak."""
    path, size = twin / "twin_published.toml", 1000
    problem, sampler = read_run_file(path)
    shapes = [experiment.y.shape for experiment in problem.experiments.values()]
    assert shapes == [(SERIES, N)] * EXPERIMENTS, "The count is of another run."

    matrix, product = np.ones((size, size)), np.empty((size, size))
    ours, peer = side_by_side(
        lambda: ec.run(path, seed=1, threads=1),
        lambda: np.matmul(matrix, matrix, out=product),
        rounds=7,
    )
    seconds, peak = ours / sampler.iterations, 2 * size**3 / peer
    operations = iteration_operations()
    floor = operations / peak
    report(
        "A published iteration / its arithmetic at the core's peak",
        seconds / floor,
        detail=f"{seconds * 1e6:.1f} us; {operations:,} FLOP at {peak / 1e9:.1f} GFLOP/s "
        f"is {floor * 1e6:.1f} us",
    )
    assert seconds > floor, "Nothing beats the floor, so the count or the peak is wrong."
    # Three to four times is usual, with the set-up.
    assert seconds < 6 * floor, "Most of an iteration is no longer arithmetic."
