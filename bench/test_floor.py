"""How far a published iteration is above its arithmetic at this core's peak.

The count is of the leading terms of the algorithms in src/cpp, with a multiply-add as two. It
leaves out roots, logarithms, sines, generators and random numbers, so the floor errs low.
"""

import math

import direct
import numpy as np

import eigencal as ec
from eigencal.cli.demo import DEVICE
from eigencal.io.runfile.reader import read_run_file
from eigencal.native import cpp
from eigencal.quantum.transmon import PARAMETERS

N, SERIES, EXPERIMENTS = 500, 2, 2
PRODUCT, VECTOR_PRODUCT = 2 * 16**3, 2 * 16**2
TAYLOR_REACH, VECTORS_PER_SQUARING = 1.25, 28


def pulse_operations(segment, f12, vectors):
    values = [getattr(DEVICE, name) for name in PARAMETERS]
    generator = cpp.segment_generator(values, DEVICE.dephasing, f12, segment)
    steps = np.linalg.norm(generator, 1) / TAYLOR_REACH
    squarings = max(0, math.ceil(math.log2(steps / (VECTORS_PER_SQUARING // vectors))))
    sparse_products = 2 * 2 * 16 * np.count_nonzero(generator)
    repeats = math.ceil(steps / 2**squarings)
    return sparse_products + (3 + squarings) * PRODUCT + repeats * vectors * VECTOR_PRODUCT


def iteration_operations():
    strength, pi_time = np.pi / (2 * direct.PI_TIME), direct.PI_TIME
    pulses = [
        ((pi_time / 2, strength, 0.0, direct.DRIVES[0]), 1 + SERIES),
        ((pi_time / 2, strength / np.sqrt(2), 0.0, direct.DRIVES[1]), 1 + SERIES),
        ((pi_time, strength, 0.0, direct.PREPARE_DRIVE), 1),
    ]
    exponentials = sum(
        pulse_operations(segment, f12, vectors)
        for segment, vectors in pulses
        for f12 in (DEVICE.f12_minus, DEVICE.f12_plus)
    )
    # Six coherences in each parity, less the 0-1 one that they share, and four populations.
    modes = EXPERIMENTS * SERIES * N * (11 * 4 + 4 * 2)
    # At a new α and at a new θ, on residuals folded in half.
    projections = 2 * EXPERIMENTS * SERIES * direct.RANK * (N // 2) * 2
    return exponentials + modes + projections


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
    # Two to three times is usual. Twice that is beyond the noise of a busy machine.
    assert seconds < 6 * floor, "Most of an iteration is no longer arithmetic."
