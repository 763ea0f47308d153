"""The files of each kind of entity: what their columns are called and what they mean."""
