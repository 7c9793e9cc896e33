"""The posterior density, as the search and the samplers evaluate it."""
