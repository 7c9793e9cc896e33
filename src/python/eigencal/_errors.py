"""The exceptions that eigencal raises."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""

    __module__ = "eigencal"
