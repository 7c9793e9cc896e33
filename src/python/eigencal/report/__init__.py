"""Plots of a fit, and the page that holds them. Nothing here imports matplotlib until asked."""
