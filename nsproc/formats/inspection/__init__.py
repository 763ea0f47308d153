"""Looking at a file before importing it."""
