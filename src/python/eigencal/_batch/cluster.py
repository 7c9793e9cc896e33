"""The connection to a Dask scheduler."""

import logging
from typing import Any

from eigencal.core.errors import InputError

_SECONDS_TO_CONNECT = 10


def connect(address: str) -> Any:
    """Returns a `distributed.Client`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with pip install ".[cluster]" in eigencal\'s '
            "source folder."
        ) from None
    # Dask logs a traceback for a lost scheduler, which the command's table already reports.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:  # A malformed address raises errors of many types.
        raise InputError(
            f'Cannot reach a Dask scheduler at "{address}": {error}. Start one with '
            '"dask scheduler", and give the address that it prints.'
        ) from None
