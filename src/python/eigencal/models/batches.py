"""A model at many parameter sets, in one call from Python. Jitted."""

from eigencal.core.checks import Array
from eigencal.native.jit import call, entry_point


@entry_point
def simulate_each(
    function: int, context: int, t: int, points: int, thetas: Array, predictions: Array
) -> tuple[int, int]:
    """Stops at a status that is not zero, and returns it with its row."""
    for row in range(len(thetas)):
        arguments = (t, points, thetas[row].ctypes.data, predictions[row].ctypes.data, context)
        status = call(function, arguments)
        if status != 0:
            return status, row
    return 0, 0
