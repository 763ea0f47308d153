"""First arrivals in a layered earth, and the generalized linear inversion (GLI) that fits them."""
