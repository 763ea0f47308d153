"""Each kind of value, to and from the rows of its tables."""
