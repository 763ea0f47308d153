"""Dispersion from the traces of single stations, or of pairs of them."""
