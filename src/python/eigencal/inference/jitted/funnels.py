"""Stretches θ along the directions whose width depends on α. Jitted."""

import math

from eigencal.core.checks import Array
from eigencal.inference.jitted.state import Funnels
from eigencal.native.jit import jitted


@jitted
def width(funnels: Funnels, index: int, values: Array) -> float:
    precision = 0.0
    for number in range(len(funnels.terms)):
        term = funnels.terms[number]
        if term.funnel == index:
            variance = values[term.size] ** 2 / (1.0 + term.extent / values[term.length])
            precision += term.unit / (term.floor + variance)
    return 1.0 / math.sqrt(precision)


@jitted
def stretch(funnels: Funnels, index: int, factor: float, position: Array) -> None:
    along = -funnels.centres[index]
    for entry in range(funnels.directions.shape[1]):
        along += funnels.readings[index, entry] * position[entry]
    for entry in range(funnels.directions.shape[1]):
        position[entry] += (factor - 1.0) * along * funnels.directions[index, entry]


@jitted
def stretch_all(funnels: Funnels, values: Array, power: float, position: Array) -> None:
    """A power of −1 takes θ to where its width no longer depends on α, and 1 takes it back."""
    for index in range(len(funnels.centres)):
        stretch(funnels, index, width(funnels, index, values) ** power, position)


@jitted
def carry_along(funnels: Funnels, old_values: Array, new_values: Array, position: Array) -> float:
    """Keep θ as many widths from the centre as it was. Returns the Jacobian's logarithm."""
    jacobian = 1.0
    for index in range(len(funnels.centres)):
        factor = width(funnels, index, new_values) / width(funnels, index, old_values)
        stretch(funnels, index, factor, position)
        jacobian *= factor
    return math.log(jacobian)


@jitted
def depends_on(funnels: Funnels, block: int) -> bool:
    depends = False
    for number in range(len(funnels.terms)):
        depends |= funnels.terms[number].block == block
    return depends
