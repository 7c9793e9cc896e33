"""Effective draws per core-second of the slowest device parameter, on twin_gp.toml.

Our time is the whole of `ec.run`. A peer is given the posterior's centre and scales for nothing,
and pays for its warm-up but not for compiling. NUTS samples the same posterior as ours. celerite2
has only the full likelihood, so emcee's is close to it but not equal.
"""

import itertools
import time
from importlib import import_module

import batched
import direct
import numpy as np
import pytest
from records import read_records

import eigencal as ec

THETA = ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2")
MEANS_WITHIN_SDS, SDS_WITHIN = 0.5, 0.3


def timed(call):
    """Neither time spent waiting for a core nor a spinning helper thread is charged."""
    wall, processor = time.perf_counter(), time.process_time()
    result = call()
    return result, min(time.perf_counter() - wall, time.process_time() - processor)


def as_values(draws):
    """Rows of (θ, α, α), with the precisions that the priors are uniform in."""
    columns = [draws[name] for name in THETA]
    for name in ("ramsey01", "ramsey12"):
        columns += [
            draws[f"{name}.noise"] ** -2,
            draws[f"{name}.sigma"] ** -2,
            draws[f"{name}.tau"],
        ]
    return np.stack(columns, -1).reshape(-1, len(columns))


def our_log_likelihood(values, records, rank):
    total = 0.0
    for record, (noise, sigma, tau) in zip(records, values[5:].reshape(2, 3), strict=True):
        kernel = ec.kernels.Exponential(sigma**-0.5, tau)
        total += ec.log_likelihood(
            direct.residual(values[:5], record), record.t, kernel, noise**-0.5, rank
        )
    return total


@pytest.mark.parametrize(("module", "target"), [("peer_emcee", 400), ("peer_nuts", 300)])
def test_effective_draws(module, target, twin, benchmark, report):
    path = twin / "twin_gp.toml"
    records, values = read_records(path), as_values(ec.run(path, seed=0).draws)
    peer = import_module(module).Peer(records)
    expected = [our_log_likelihood(row, records, peer.rank) for row in values[::1000]]
    np.testing.assert_allclose(peer.log_likelihood(values[::1000]), expected, rtol=0, atol=1e-5)
    logits = batched.to_logits(values)
    sample, seeds, rates = peer.prepare(logits.mean(0), logits.std(0)), itertools.count(1), []

    def fit():
        result, seconds = timed(lambda: ec.run(path, seed=next(seeds), threads=1))
        parameters = result.summary()["parameters"]
        rates.append(
            min(parameters[k][key] for k in THETA for key in ("ess_bulk", "ess_tail")) / seconds
        )

    benchmark.pedantic(fit, rounds=5)
    their_logits, seconds = timed(sample)
    for _ in range(5):
        fit()

    theirs, ours = batched.from_logits(np, their_logits)[0][..., :5], values[:, :5]
    shift = np.max(np.abs(theirs.mean((0, 1)) - ours.mean(0)) / ours.std(0))
    spread = np.max(np.abs(theirs.std((0, 1)) / ours.std(0) - 1))
    assert shift < MEANS_WITHIN_SDS
    assert spread < SDS_WITHIN
    effective = min(map(peer.effective_draws, np.moveaxis(theirs - ours.mean(0), -1, 0)))
    rate = np.median(rates)
    report(
        f"Effective draws per core-second / {peer.name}",
        rate * seconds / effective,
        at_least=target,
        detail=f"{rate:,.0f}/s, {effective:,.0f} in {seconds:.1f} s; "
        f"means within {shift:.2f} sd, sds within {spread:.0%}",
    )
