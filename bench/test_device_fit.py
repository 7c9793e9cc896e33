"""What the `device` noise model costs beside the paper's, on the real records."""

import itertools

import five_records
import pytest
from conftest import SHARED

import eigencal as ec


@pytest.mark.skipif(not SHARED.is_dir(), reason="The real records are not in the repository.")
def test_default_fit(side_by_side, report):
    def runner(name):
        seeds = itertools.count()
        return lambda: ec.run(SHARED / "runs" / name, seed=next(seeds))

    ours, paper = side_by_side(runner("qudit.toml"), runner("qudit_gp.toml"), rounds=11)
    detail = f"{ours:.2f} s, {paper:.2f} s"
    report("Default fit of the real records, device / gp", ours / paper, at_most=5, detail=detail)


@pytest.mark.skipif(not SHARED.is_dir(), reason="The real records are not in the repository.")
def test_joint_fit(side_by_side, report):
    seeds, peer_seeds = itertools.count(), itertools.count()
    ours, two = side_by_side(
        lambda: ec.calibrate(five_records.experiments(), five_records.PRIORS, seed=next(seeds)),
        lambda: ec.run(SHARED / "runs" / "qudit.toml", seed=next(peer_seeds)),
        rounds=3,
    )
    report("Five records / qudit.toml", ours / two, at_most=5, detail=f"{ours:.2f} s, {two:.2f} s")
