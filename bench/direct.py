"""The published run, transcribed directly into NumPy and SciPy. It shares no code with eigencal.

Frequencies are in MHz and times in µs. θ is (f01, f12_minus, f12_plus, T2_1, T2_2), and each
experiment has its own α = (1/σ_ε², 1/σ_δ², τ).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, expm

T1 = (258.39, 100.79)
DRIVES = (3447.6698, 3239.2576)
PREPARE_DRIVE = 3448.646
PI_TIME = 0.152
RANK = 50

THETA_LOW = np.array([3447.646, 3239.105, 3239.403, 8.07, 1.23])
THETA_HIGH = np.array([3449.646, 3241.105, 3241.403, 18.07, 4.23])
THETA_WIDTHS = np.array([0.001, 0.001, 0.001, 0.2, 0.1])
ALPHA_LOW = np.array([1.0, 1.0, 0.1])
ALPHA_HIGH = np.array([1e4, 1e4, 10.0])
ALPHA_WIDTHS = np.array([8.0, 8.0, 0.05])

LOWERING = np.diag(np.sqrt([1.0, 2.0, 3.0]), 1)
IDENTITY = np.eye(4)


class Record(NamedTuple):
    transition: int
    t: np.ndarray  # Evenly spaced dark times, (n,).
    y: np.ndarray  # The populations of levels `transition` and `transition + 1`, (2, n).


class Chain(NamedTuple):
    theta: np.ndarray  # (iterations, 5)
    alpha: np.ndarray  # (iterations, experiments, 3)
    log_likelihood: np.ndarray  # (iterations,)


def dissipator(t2_1, t2_2):
    """The jump operators' superoperator, in the "inverse-rate" convention, on ρ row by row."""
    decay = np.diag(np.sqrt([1 / T1[0], 1 / T1[1], 1.5 / T1[1]]), 1)
    g1, g2 = t2_1**-0.5, t2_2**-0.5
    total = np.zeros((16, 16))
    for jump in (decay, np.diag([0, g1, g2, 2 * g2 - g1])):
        square = jump.T @ jump
        total += np.kron(jump, jump) - (np.kron(square, IDENTITY) + np.kron(IDENTITY, square)) / 2
    return total


def generator(transitions, drive, strength, dissipation):
    energies = 2 * np.pi * np.cumsum([0, *(transitions - drive)])
    hamiltonian = np.diag(energies) + strength * (LOWERING + LOWERING.T)
    return dissipation - 1j * (np.kron(hamiltonian, IDENTITY) - np.kron(IDENTITY, hamiltonian.T))


def populations(theta, transition, t):
    """The four levels' populations, (4, n), averaged over both parities, on an even grid."""
    f01, f12_minus, f12_plus, t2_1, t2_2 = theta
    dissipation = dissipator(t2_1, t2_2)
    drive, strength = DRIVES[transition], np.pi / (2 * PI_TIME)
    total = np.zeros((4, len(t)))
    for f12 in (f12_minus, f12_plus):
        transitions = np.array([f01, f12, f12_minus + f12_plus - f01])
        rho = np.zeros(16, complex)
        rho[0] = 1
        if transition == 1:
            rho = expm(generator(transitions, PREPARE_DRIVE, strength, dissipation) * PI_TIME) @ rho
        pulse = generator(transitions, drive, strength / np.sqrt(transition + 1), dissipation)
        half = expm(pulse * PI_TIME / 2)
        dark = generator(transitions, drive, 0.0, dissipation)
        step = expm(dark * (t[-1] - t[0]) / (len(t) - 1))
        rho = expm(dark * t[0]) @ (half @ rho)
        states = np.empty((len(t), 16), complex)
        for i in range(len(t)):
            states[i] = rho
            rho = step @ rho
        total += (half[::5] @ states.T).real
    return total / 2


def residual(theta, record):
    level = record.transition
    return record.y - populations(theta, level, record.t)[level : level + 2]


def eigenpairs(alpha, t, rank=RANK):
    """The largest eigenvalues of Σ, and their eigenvectors."""
    noise_precision, sigma_precision, tau = alpha
    covariance = np.exp(-np.abs(t[:, None] - t) / (2 * tau)) / sigma_precision
    covariance[np.diag_indices(len(t))] += 1 / noise_precision
    return eigh(covariance, subset_by_index=(len(t) - rank, len(t) - 1))


def closed_form_eigenpairs(alpha, t, rank=RANK):
    """The same on an even grid, where they are sinusoids (Kac, Murdock and Szegő, 1953)."""
    noise_precision, sigma_precision, tau = alpha
    n, rho = len(t), np.exp(-(t[1] - t[0]) / (2 * tau))
    turns = np.pi * np.arange(1, rank + 1)
    angles = (turns - np.pi) / n
    for _ in range(20):  # Newton's method, which a concave function lets climb from below.
        modulus = (1 - rho) ** 2 + 4 * rho * np.sin(angles / 2) ** 2
        phases = np.arctan2(np.sin(angles), np.cos(angles) - rho)
        step = ((n - 1) * angles + 2 * phases - turns) / (
            n - 1 + 2 * (1 - rho * np.cos(angles)) / modulus
        )
        angles = angles - step
        if np.abs(step).max() < 1e-13:
            break
    vectors = np.sin(np.outer(np.arange(n), angles) + phases)
    values = (1 - rho**2) / modulus / sigma_precision + 1 / noise_precision
    return values, vectors / np.linalg.norm(vectors, axis=0)


def log_likelihood(residuals, pairs):
    """The marginal log-likelihood of independent series, (series, n)."""
    values, vectors = pairs
    return -0.5 * np.sum((residuals @ vectors) ** 2 / values + np.log(2 * np.pi * values))


def propose(current, widths, low, high, rng):
    """A uniform step, or None if it leaves the prior."""
    proposal = current + widths * rng.uniform(-0.5, 0.5, len(current))
    return proposal if np.all((low <= proposal) & (proposal <= high)) else None


def run(records, start, iterations, seed, eigenpairs=eigenpairs):
    """Metropolis within Gibbs from start = (θ, an α for each record). Keeps every iteration."""
    rng = np.random.default_rng(seed)
    theta, alphas = np.array(start[0], float), np.array(start[1], float)
    residuals = [residual(theta, record) for record in records]
    pairs = [eigenpairs(alpha, record.t) for alpha, record in zip(alphas, records, strict=True)]
    logs = list(map(log_likelihood, residuals, pairs))
    draws = []
    for _ in range(iterations):
        for k, record in enumerate(records):
            alpha = propose(alphas[k], ALPHA_WIDTHS, ALPHA_LOW, ALPHA_HIGH, rng)
            if alpha is not None:
                new_pairs = eigenpairs(alpha, record.t)
                new_log = log_likelihood(residuals[k], new_pairs)
                if np.log(rng.random()) < new_log - logs[k]:
                    alphas[k], pairs[k], logs[k] = alpha, new_pairs, new_log

        proposal = propose(theta, THETA_WIDTHS, THETA_LOW, THETA_HIGH, rng)
        if proposal is not None:
            new_residuals = [residual(proposal, record) for record in records]
            new_logs = list(map(log_likelihood, new_residuals, pairs))
            if np.log(rng.random()) < sum(new_logs) - sum(logs):
                theta, residuals, logs = proposal, new_residuals, new_logs
        draws.append((theta, alphas.copy(), sum(logs)))
    return Chain(*map(np.array, zip(*draws, strict=True)))
