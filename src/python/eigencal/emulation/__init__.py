"""Chooses the runs of a slow simulator, and trains its stand-in."""
