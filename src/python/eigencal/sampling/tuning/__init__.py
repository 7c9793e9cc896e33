"""Tunes the moves of Metropolis within Gibbs, where no approximation serves."""
