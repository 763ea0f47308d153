"""The command line: parse, call the project, print."""

from nsproc.cli.application import main

__all__ = ["main"]
