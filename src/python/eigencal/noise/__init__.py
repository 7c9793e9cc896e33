"""How likely the observations are, given a prediction: one noise model a file."""
