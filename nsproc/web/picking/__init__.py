"""What the picks view shows: gathers, and the times that are drawn on them."""
