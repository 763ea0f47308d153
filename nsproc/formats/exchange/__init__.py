"""Picks, curves and models in the formats of other programs."""
