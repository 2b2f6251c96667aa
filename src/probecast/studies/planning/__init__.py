"""The fewest points that reach a target U."""
