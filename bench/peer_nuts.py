"""NumPyro's NUTS with a dense mass matrix and closed-form eigenpairs, as one compiled program.

A Kalman filter under `lax.scan` makes the gradient several times dearer.
"""

import os

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import batched
import jax
import jax.numpy as jnp
import numpy as np
from arviz_stats.base import array_stats
from numpyro.infer.hmc import hmc

jax.config.update("jax_enable_x64", True)

WARM_UP, DRAWS = 300, 2000
N, BLOCK = batched.POINTS, 20
ORDERS = np.arange(1, 51)
IS_COSINE = ORDERS % 2 == 1


def wave_numbers(decay):
    """By Newton's method, of which only the last step needs differentiating."""

    def improve(w, decay):
        sine, cosine = decay * jnp.sin(w), decay * jnp.cos(w)
        excess = (N + 1) * w + 2 * jnp.arctan2(sine, 1 - cosine) - np.pi * ORDERS
        return w - excess / (N + 1 + 2 * (cosine - decay**2) / (1 - 2 * cosine + decay**2))

    fixed, start = jax.lax.stop_gradient(decay), np.tile((ORDERS - 0.5) * np.pi / (N + 1), (2, 1))
    return improve(jax.lax.fori_loop(0, 5, lambda _, w: improve(w, fixed), start), decay)


def squared_components(residuals, waves):
    """Along the eigenvectors. Adding angles saves nine sines in ten."""
    inner = np.arange(BLOCK)[:, None] * waves[:, None]
    outer = (np.arange(0, N, BLOCK) - (N - 1) / 2)[:, None] * waves[:, None]
    outer = (outer - np.pi / 2 * ~IS_COSINE)[:, None]
    blocks = residuals.reshape(2, -1, BLOCK)
    cosines, sines = ((blocks @ f(inner)).reshape(2, 2, -1, 50) for f in (jnp.cos, jnp.sin))
    sums = jnp.sum(cosines * jnp.cos(outer) - sines * jnp.sin(outer), 2)
    norms = (N + np.where(IS_COSINE, 1, -1) * jnp.sin(N * waves) / jnp.sin(waves)) / 2
    return sums**2 / norms[:, None]


class Peer:
    name = "NumPyro's NUTS"
    rank = len(ORDERS)

    def __init__(self, records):
        self.y = np.array([record.y for record in records])

    def log_likelihood(self, values):
        return jax.jit(jax.vmap(self._log_likelihood))(values)

    def _log_likelihood(self, values):
        residuals = self.y - batched.populations(jnp, values[None, :5])[0]
        alphas = values[5:].reshape(2, 3, 1)
        decay = jnp.exp(-batched.STEP / (2 * alphas[:, 2]))
        waves = wave_numbers(decay)
        spectrum = (1 - decay**2) / (1 - 2 * decay * jnp.cos(waves) + decay**2)
        variances = (spectrum / alphas[:, 1] + 1 / alphas[:, 0])[:, None]
        squares = squared_components(residuals, waves)
        return -0.5 * jnp.sum(squares / variances + jnp.log(2 * np.pi * variances))

    def prepare(self, centre, scales):
        """A call that samples, and returns logits, (1, draws, 11). It is compiled already."""

        def potential(position):
            values, log_prior = batched.from_logits(jnp, centre + scales * position)
            return -self._log_likelihood(values) - log_prior

        begin, advance = hmc(potential, algo="NUTS")
        start = begin(jnp.zeros(len(centre)), WARM_UP, dense_mass=True, rng_key=jax.random.key(0))

        def chain(state):
            def step(state, _):
                return advance(state), state.z

            return jax.lax.scan(step, state, length=WARM_UP + DRAWS)[1][WARM_UP:]

        compiled = jax.jit(chain).lower(start).compile()
        return lambda: centre + scales * np.asarray(compiled(start))[None]

    @staticmethod
    def effective_draws(draws):
        return float(array_stats.ess(draws, method="bulk"))
