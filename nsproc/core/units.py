"""Units that files use and nsproc does not."""

FOOT = 0.3048  # m
