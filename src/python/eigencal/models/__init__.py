"""What a parameter set predicts: one kind of model a file."""
