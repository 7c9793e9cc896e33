"""Plots of a fit, and the page that holds them. Only `figure.py` imports matplotlib."""
