"""The `eigencal` command."""

from eigencal.cli.commands import main

__all__ = ["main"]
