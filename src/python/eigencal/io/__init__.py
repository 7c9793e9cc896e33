"""Data files, run files and saved fits. Private: use the names in `eigencal`."""
