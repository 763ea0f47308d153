"""Images of records over frequency and phase velocity."""
