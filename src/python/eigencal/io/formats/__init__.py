"""From a data file to one qubit's table: one layout a file."""
