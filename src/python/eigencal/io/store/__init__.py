"""Saved fits, checkpoints and the folder that holds them."""
