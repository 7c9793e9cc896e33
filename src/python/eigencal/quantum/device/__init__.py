"""The `device` noise model, what a record says of its noise, and the checks of both."""
