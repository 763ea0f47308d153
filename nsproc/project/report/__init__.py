"""The report that goes to the client."""
