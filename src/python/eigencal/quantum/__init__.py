"""The transmon and its protocols. Frequencies are in MHz and times in µs."""
