"""Two-dimensional elastic finite differences."""
