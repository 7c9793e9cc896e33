"""Simulated devices, from run files whose priors are 2 MHz wide."""

import numpy as np
import pytest
from simulated import TRUTH, assert_recovers, edit, write_run

import eigencal as ec


@pytest.mark.parametrize("seed", range(10))
def test_a_device_anywhere_in_the_priors_is_found(tmp_path, seed):
    rng = np.random.default_rng(seed)
    minus, plus = np.sort(rng.uniform(4749.02, 4750.98, 2))
    truth = {"f01": rng.uniform(4999.02, 5000.98), "f12_minus": minus, "f12_plus": plus}
    truth |= {"t2_1": rng.uniform(4, 40), "t2_2": rng.uniform(4, 40)}
    noise = ['model = "white"', 'model = "gp"\nrank = 50'][seed % 2]
    assert_recovers(ec.run(write_run(tmp_path, truth, noise, seed), seed=seed), truth)


def test_no_parity_splitting_keeps_the_pair_in_order(tmp_path):
    truth = TRUTH | {"f12_plus": TRUTH["f12_minus"]}
    fit = ec.run(write_run(tmp_path, truth), seed=1)
    assert_recovers(fit, truth)
    assert (fit.draws["f12_minus"] <= fit.draws["f12_plus"]).all()


def test_a_drive_inside_the_prior_leaves_a_mirror_image(tmp_path):
    path = edit(write_run(tmp_path, points=30), '"4999 MHz", "5001 MHz"', '"4997 MHz", "5001 MHz"')
    path.write_text(path.read_text().rpartition("[[experiment]]")[0])
    for key, value in [("f12_minus", 4749.8), ("f12_plus", 4750.1)]:
        edit(path, f'{key} = ["4749 MHz", "4751 MHz"]', f'{key} = "{value} MHz"')
    summary = ec.run(path, seed=1).summary()
    found = [each["parameters"]["f01"]["median"] for each in summary["modes"]]
    assert sorted(found) == pytest.approx([4997.9, 5000.1], abs=0.05)


def test_a_seed_gives_the_same_draws_on_any_number_of_threads(tmp_path):
    path = write_run(tmp_path, noise='model = "gp"\nrank = 30')
    one, *others = [ec.run(path, seed=7, threads=threads).draws for threads in (1, 2, 4)]
    for other in others:
        np.testing.assert_equal(other, one)
    assert not np.array_equal(ec.run(path, seed=8).draws["f01"][:, :9], one["f01"][:, :9])
