"""Among very many points, the noise alone must not pass for a turn of the signal."""

import numpy as np
import pytest

from eigencal.quantum.analyses.rabi.first_turn import first_turn


@pytest.mark.parametrize("shots", [100, 1000, 10_000])
@pytest.mark.parametrize("points", [1000, 10_000, 100_000])
def test_the_first_turn_of_a_simulated_rabi_sweep(points, shots):
    x, generator = np.linspace(0, 40, points), np.random.default_rng(0)
    truth = 0.5 - 0.45 * np.cos(x / 4)
    for _ in range(10):
        turn = first_turn(x, generator.binomial(shots, truth) / shots, truth)
        assert turn.place == pytest.approx(4 * np.pi, abs=0.5)
