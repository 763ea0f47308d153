"""`python -m nsproc`."""

from nsproc.cli import main

main()
