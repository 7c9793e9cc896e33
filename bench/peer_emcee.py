"""emcee with differential-evolution moves, celerite2, and a NumPy model of all walkers at once."""

import batched
import celerite2
import emcee
import numpy as np

WALKERS, WARM_UP, STEPS = 32, 300, 2500


class Peer:
    name = "emcee with celerite2"
    rank = "full"

    def __init__(self, records):
        self.t, self.y = records[0].t, np.array([record.y for record in records])

    def log_likelihood(self, values):
        residuals = self.y - batched.populations(np, values[:, :5])
        totals = np.zeros(len(values))
        for walker, alphas in enumerate(values[:, 5:].reshape(-1, 2, 3)):
            for (noise, sigma, tau), series in zip(alphas, residuals[walker], strict=True):
                term = celerite2.terms.RealTerm(a=1 / sigma, c=0.5 / tau)
                process = celerite2.GaussianProcess(term)
                process.compute(self.t, diag=1 / noise, check_sorted=False)
                totals[walker] += sum(map(process.log_likelihood, series))
        return totals

    def prepare(self, centre, scales):
        """A call that samples, and returns logits, (chains, draws, 11)."""

        def log_density(logits):
            values, log_prior = batched.from_logits(np, logits)
            return self.log_likelihood(values) + log_prior

        def sample():
            moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.DEMove(gamma0=0.2), 0.1)]
            sampler = emcee.EnsembleSampler(
                WALKERS, len(centre), log_density, moves=moves, vectorize=True
            )
            start = centre + 0.3 * scales * np.random.default_rng(0).normal(size=(WALKERS, 11))
            state = emcee.State(start, random_state=np.random.RandomState(0).get_state())
            sampler.run_mcmc(state, WARM_UP + STEPS)
            return sampler.get_chain(discard=WARM_UP).swapaxes(0, 1)

        return sample

    @staticmethod
    def effective_draws(draws):
        """emcee's own estimate, which raises if the chain is too short to trust it."""
        return draws.size / emcee.autocorr.integrated_time(draws.T, tol=30)[0]
