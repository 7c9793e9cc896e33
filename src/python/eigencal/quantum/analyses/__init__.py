"""Fits of one record that comes with no pulse settings and no priors."""
