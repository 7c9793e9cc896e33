"""The exceptions that eigencal raises, and the exit statuses of its commands."""

BAD_INPUT, NOT_CONVERGED, NOT_GOOD, INTERRUPTED = 2, 3, 4, 130


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""

    __module__ = "eigencal"
