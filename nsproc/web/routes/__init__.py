"""Each file here has a `router`, which the application finds by itself."""
