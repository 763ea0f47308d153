"""Dispersion and attenuation from the generalized S transform."""
