"""What one record gives with no pulse settings and no priors: one kind of record a file."""
