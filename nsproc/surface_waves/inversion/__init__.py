"""Vs profiles from dispersion curves."""
