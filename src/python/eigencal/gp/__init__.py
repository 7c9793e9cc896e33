"""Kernels, eigenpairs and likelihoods. Private: use the names in `eigencal`."""
