import json

import pytest

import eigencal as ec


@pytest.mark.parametrize("name", ["qudit_gp", "qudit_white", "twin_gp", "twin_white"])
def test_matches_the_independent_long_chain(shared, name):
    reference = json.loads((shared / "reference" / "posteriors.json").read_text())[name]
    summary = ec.run(shared / "runs" / f"{name}.toml", seed=1).summary()
    assert summary["converged"]
    for key, expected in reference.items():
        entry = summary["parameters"][key]
        assert entry["mean"] == pytest.approx(expected["mean"], abs=0.2 * expected["sd"])
        if "." not in key:
            assert entry["sd"] == pytest.approx(expected["sd"], rel=0.15)
    if name.startswith("qudit"):
        assert summary["parameters"]["f01"]["mean"] == pytest.approx(3445.4886, abs=0.0005)


def test_the_published_run_finds_the_same_device(shared):
    reference = json.loads((shared / "reference" / "posteriors.json").read_text())["twin_gp"]
    fit = ec.run(shared / "runs" / "twin_published.toml", seed=1)
    for key in ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2"):
        assert fit.draws[key].shape == (1, 5000)
        assert fit.draws[key].mean() == pytest.approx(
            reference[key]["mean"], abs=reference[key]["sd"]
        )
