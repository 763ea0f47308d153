"""How values are laid out in SQLite and Zarr."""
