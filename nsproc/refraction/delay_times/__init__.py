"""Methods that split a head wave's time into a run along the refractor and a delay at each end."""
