"""Surface-consistent residual statics from reflections."""
