"""The twin's model for NumPy or JAX (`xp`), on a batch of θ. It shares no code with eigencal.

The superoperators are real, all ten exponentials are one stack, and the dark times come from
powers of one step, by doubling.
"""

import direct
import numpy as np

LOW = np.r_[direct.THETA_LOW, direct.ALPHA_LOW, direct.ALPHA_LOW]
HIGH = np.r_[direct.THETA_HIGH, direct.ALPHA_HIGH, direct.ALPHA_HIGH]
STEP, POINTS = 0.02, 500
SQUARINGS, DEGREE = 10, 12  # Enough for the populations to be right to 1e-9.

_TRANSPOSE = np.eye(16).reshape(4, 4, 16).transpose(1, 0, 2).reshape(16, 16)
_TO_REAL = ((1 - 1j) * np.eye(16) + (1 + 1j) * _TRANSPOSE) / 2


def _generators(f01, f12_minus, f12_plus, g11, g12, g22):
    """Each segment's generator times its length, (5, 2, 16, 16). g_jk is 1/√(T2_j T2_k)."""
    strength, pi_time = np.pi / (2 * direct.PI_TIME), direct.PI_TIME
    segments = [
        (direct.DRIVES[0], strength, pi_time / 2),
        (direct.DRIVES[1], strength / np.sqrt(2), pi_time / 2),
        (direct.DRIVES[0], 0, STEP),
        (direct.DRIVES[1], 0, STEP),
        (direct.PREPARE_DRIVE, strength, pi_time),
    ]
    first, second = (np.subtract.outer(g, g).ravel() for g in ([0, 1, 0, -1], [0, 0, 1, 2]))
    dephasing = g11 * first**2 / 2 + g12 * first * second + g22 * second**2 / 2
    dissipation = direct.dissipator(np.inf, np.inf) - np.diag(dephasing)
    ladders = [np.array([f01, f12, f12_minus + f12_plus - f01]) for f12 in (f12_minus, f12_plus)]
    stack = [
        [length * direct.generator(ladder, drive, control, dissipation) for ladder in ladders]
        for drive, control, length in segments
    ]
    return (_TO_REAL @ np.array(stack) @ _TO_REAL.conj().T).real / 2**SQUARINGS


# The generators are affine in their six arguments.
_CENTRE = np.r_[(LOW + HIGH)[:3] / 2, 0, 0, 0]
_CONSTANT = _generators(*_CENTRE)
_SLOPES = np.array([(_generators(*(_CENTRE + unit)) - _CONSTANT).ravel() for unit in np.eye(6)])


def _exponential(scaled):
    """Taylor's polynomial by Paterson and Stockmeyer's scheme, and then the squarings."""
    weights, square = 1 / np.cumprod([1.0, *range(1, DEGREE + 1)]), scaled @ scaled
    cube = square @ scaled
    result = weights[DEGREE] * cube
    for k in range(DEGREE - 3, -1, -3):
        result = (
            result + weights[k] * np.eye(16) + weights[k + 1] * scaled + weights[k + 2] * square
        )
        if k > 0:
            result = result @ cube
    for _ in range(SQUARINGS):
        result = result @ result
    return result


def populations(xp, theta):
    """The observed populations, (batch, experiment, series, n), for θ, (batch, 5)."""
    rates = 1 / theta[:, 3:]
    mixed = xp.sqrt(rates[:, :1] * rates[:, 1:])
    arguments = xp.concatenate([theta[:, :3], rates[:, :1], mixed, rates[:, 1:]], 1) - _CENTRE
    stack = _exponential(_CONSTANT + (arguments @ _SLOPES).reshape(-1, *_CONSTANT.shape))
    half, power, prepare = stack[:, :2], stack[:, 2:4], stack[:, 4]
    states = power @ xp.stack([half[:, 0, ..., :1], half[:, 1] @ prepare[..., :1]], 1)
    rows = xp.stack([half[:, 0, :, 0:6:5], half[:, 1, :, 5:11:5]], 1)
    for _ in range(5):
        states, power = xp.concatenate([states, power @ states], -1), power @ power
    for _ in range(4):
        rows, power = xp.concatenate([rows, rows @ power], -2), power @ power
    blocks = (rows @ states).mean(2).reshape(-1, 2, 16, 2, 32)
    return blocks.swapaxes(2, 3).reshape(-1, 2, 2, 512)[..., :POINTS]


def from_logits(xp, logits):
    """(θ, α, α) inside the uniform priors, and the log of their density in the logits."""
    share = 1 / (1 + xp.exp(-logits))
    return LOW + (HIGH - LOW) * share, xp.log(share * (1 - share)).sum(-1)


def to_logits(values):
    return np.log((values - LOW) / (HIGH - values))
