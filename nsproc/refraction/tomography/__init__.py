"""Travel-time tomography on a grid that hangs from the ground."""
