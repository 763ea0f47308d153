"""Running lines and record ranges on other processes and machines, with the results of a serial run."""
