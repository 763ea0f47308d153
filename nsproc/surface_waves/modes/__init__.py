"""The Rayleigh and Love modes of flat layers over a half-space."""
