"""A Vs section from the dispersion curves of a whole line, all inverted together."""
