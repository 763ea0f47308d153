"""From shot records to a stack: binning, conditioning, velocity analysis and moveout."""
