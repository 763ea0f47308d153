"""How two values of each kind differ, and what upstream made them differ."""
