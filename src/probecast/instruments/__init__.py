"""Error sources, and the instruments made of them."""
