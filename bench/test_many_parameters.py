"""A simulated linear model with noise of unknown size, beside NumPyro's NUTS.

NUTS starts at the answer and pays for no search or compiling. Its mass matrix is diagonal, since
a dense one cannot be learnt from so short a warm-up.
"""

import time

import numpy as np
import pytest
from memory import peak_megabytes
from peer_nuts import hmc, jax, jnp
from test_hard_posteriors import efficiency, timed

import eigencal as ec

WARM_UP, DRAWS = 300, 1000
FIT = """
import numpy as np, eigencal as ec
generator, order = np.random.default_rng(0), np.arange({size})
links = np.linalg.cholesky({correlation} ** np.abs(order - order[:, None]))
design = generator.standard_normal((4 * {size}, {size})) @ links.T
y = design @ generator.standard_normal({size}) + generator.normal(0, 0.1, len(design))
experiment = ec.Experiment(
    lambda t, theta: design @ theta, np.arange(len(y)), y, noise=ec.LogUniform(0.01, 1)
)
priors = dict.fromkeys(map("p{{}}".format, order), ec.Normal(0, 3))
fit = ec.calibrate(experiment, priors, seed=1, threads=1)
"""


def with_nuts(design, y, start):
    def potential(point):
        squares = jnp.sum((y - design @ point[:-1]) ** 2) * jnp.exp(-2 * point[-1])
        return squares / 2 + len(y) * point[-1] + jnp.sum(point[:-1] ** 2) / 18

    begin, advance = hmc(potential, algo="NUTS")
    state = begin(start, WARM_UP, rng_key=jax.random.key(0))

    def chain(state):
        return jax.lax.scan(lambda k, _: (advance(k), k.z), state, length=WARM_UP + DRAWS)[1]

    compiled, started = jax.jit(chain).lower(state).compile(), time.process_time()
    draws = np.asarray(compiled(state))[WARM_UP:]
    return efficiency(draws.reshape(2, -1, len(start)), time.process_time() - started)[0]


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_beside_nuts(correlation, report):
    exec(FIT.format(size=150, correlation=correlation), made := {})
    fit, seconds = timed(
        lambda: ec.calibrate(made["experiment"], made["priors"], seed=2, threads=1)
    )
    assert fit.summary()["converged"]
    draws = np.stack(list(fit.draws.values()), axis=-1)
    start = np.append(draws[0, -1, :-1], np.log(draws[0, -1, -1]))
    ours, peer = efficiency(draws, seconds)[0], with_nuts(made["design"], made["y"], start)
    what = f"150 parameters, correlation {correlation}: effective draws / NUTS's"
    report(what, ours / peer, at_least=1, detail=f"{ours:,.0f}/s, {peer:,.0f}/s")


@pytest.mark.parametrize("size", [150, 300])
def test_peak_memory(size, report):
    code = FIT.format(size=size, correlation=0.9) + 'assert fit.summary()["converged"]'
    report(f"{size} parameters: the process's peak", peak_megabytes(code), at_most=500, unit="MB")
