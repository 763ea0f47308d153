"""Local dispersion curves along a production line, from windows that roll over its shot records."""
