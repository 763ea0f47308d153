"""Finding flows, running them on lines, and running them again."""
