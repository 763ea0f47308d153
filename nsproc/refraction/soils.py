"""What no ground does."""

SLOWEST = {"p": 100.0, "s": 40.0}  # m/s, below the loosest soil
