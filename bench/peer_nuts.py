"""NumPyro's NUTS with a dense mass matrix and a Kalman filter, as one compiled program."""

import os

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import batched
import jax
import jax.numpy as jnp
import numpy as np
from arviz_stats.base import array_stats
from numpyro.infer.hmc import hmc

jax.config.update("jax_enable_x64", True)

WARM_UP, DRAWS = 400, 2000


class Peer:
    name = "NumPyro's NUTS"

    def __init__(self, records):
        self.y = np.array([record.y for record in records])

    def log_likelihood(self, values):
        return jax.jit(jax.vmap(self._log_likelihood))(values)

    def _log_likelihood(self, values):
        residuals = self.y - batched.populations(jnp, values[None, :5])[0]
        alphas = values[5:].reshape(2, 3, 1)
        noise, prior = 1 / alphas[:, 0], 1 / alphas[:, 1]
        decay = jnp.exp(-batched.STEP / (2 * alphas[:, 2]))

        def update(state, residual):
            mean, variance = state
            surprise, total = residual - mean, variance + noise
            gain = variance / total
            state = decay * (mean + gain * surprise), prior + decay**2 * (gain * noise - prior)
            return state, (surprise, total)

        start = jnp.zeros((2, 2)), prior
        surprises, totals = jax.lax.scan(update, start, jnp.moveaxis(residuals, -1, 0))[1]
        return -0.5 * jnp.sum(surprises**2 / totals + jnp.log(2 * np.pi * totals))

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
