"""Binary data files: one layout a file."""
