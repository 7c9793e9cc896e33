"""Binary files as plain trees of arrays: one kind of container a file."""
