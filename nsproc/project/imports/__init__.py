"""Bringing files and values into a project, a file for each kind."""
