"""The statuses that kernels return, as in status.hpp."""

from enum import IntEnum
from typing import NoReturn

from eigencal.core.errors import InputError


class Status(IntEnum):
    OK = 0
    INVALID_ARGUMENT = 1
    SINGULAR = 2
    NOT_CONVERGED = 3
    CALLBACK_FAILED = 4
    OUT_OF_MEMORY = 5


class SingularError(InputError):
    """Lets a caller that knows the kernel say more."""


_CAUSES = {
    Status.INVALID_ARGUMENT: "A value is not finite, overflows, or is outside its allowed range.",
    Status.SINGULAR: "The covariance is singular to rounding. Lower the rank or add noise.",
    Status.NOT_CONVERGED: (
        "The eigensolver did not reach its tolerance of 1e-6: the spectrum is too flat for it. Try"
        ' solver="auto" or "dense", or rank="full".'
    ),
    Status.CALLBACK_FAILED: "A function that was passed in failed.",
}


def raise_for(status: int) -> NoReturn:
    if status == Status.OUT_OF_MEMORY:
        raise MemoryError("A kernel could not allocate its workspace.")
    raise (SingularError if status == Status.SINGULAR else InputError)(_CAUSES[Status(status)])
