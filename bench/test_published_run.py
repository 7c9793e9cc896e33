"""The headline: the paper's run, whole, beside its direct transcription."""

import direct
import pytest
from memory import peak_megabytes

import eigencal as ec
from eigencal.io.runfile.reader import read_run_file

THETA = ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2")
PEER_ITERATIONS = 20


@pytest.mark.parametrize(
    ("rival", "eigenpairs", "target"),
    [
        ("direct SciPy", direct.eigenpairs, 2000),
        ("SciPy with our closed form", direct.closed_form_eigenpairs, None),
    ],
)
def test_per_iteration(twin, side_by_side, report, rival, eigenpairs, target):
    path = twin / "twin_published.toml"
    problem, sampler = read_run_file(path)
    last = {name: draws[0, -1] for name, draws in ec.run(path, seed=1).draws.items()}
    theta = [last[name] for name in THETA]
    device = ec.quantum.Transmon(
        **dict(zip(THETA, theta, strict=True)), t1_1=258.39, t1_2=100.79, dephasing="inverse-rate"
    )
    records, alphas = [], []
    for level, (name, experiment) in enumerate(problem.experiments.items()):
        t, y = experiment.t, experiment.y
        noise, sigma, tau = (last[f"{name}.{key}"] for key in ("noise", "sigma", "tau"))
        records.append(direct.Record(level, t, y))
        alphas.append([noise**-2, sigma**-2, tau])
        residual = y - experiment.model.protocol.populations(device, t)[level : level + 2]
        ours = ec.log_likelihood(residual, t, ec.kernels.Exponential(sigma, tau), noise, rank=50)
        pairs = eigenpairs(alphas[-1], t)
        theirs = direct.log_likelihood(direct.residual(theta, records[-1]), pairs)
        assert ours == pytest.approx(theirs, abs=1e-5)

    ours, peer = side_by_side(
        lambda: ec.run(path, seed=1, threads=1),
        lambda: direct.run(records, (theta, alphas), PEER_ITERATIONS, 1, eigenpairs),
        rounds=7,
    )
    # The peer's start costs as much as one more iteration.
    ours, peer = ours / sampler.iterations, peer / (PEER_ITERATIONS + 1)
    detail = f"{ours * 1e6:.1f} us, {peer * 1e3:.1f} ms"
    report(f"Published run, per iteration / {rival}", peer / ours, at_least=target, detail=detail)


def test_memory(twin, report):
    code = f"import eigencal; eigencal.run({str(twin / 'twin_published.toml')!r}, seed=1)"
    report("Published run, peak memory", peak_megabytes(code), at_most=500, unit="MB")
