"""Picking dispersion curves: from the waves at each frequency, to ridges, to modes."""
