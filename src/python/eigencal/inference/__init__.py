"""Priors, experiments, the search and the samplers. Private: use the names in `eigencal`."""
