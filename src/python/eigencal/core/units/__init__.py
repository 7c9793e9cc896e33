"""Units: how they are written, how arrays carry them, and conversion between them."""
