"""What converted waves need beyond PP processing."""
