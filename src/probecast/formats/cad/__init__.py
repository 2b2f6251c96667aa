"""CAD models: what they say of tolerances, and their geometry as the file has it."""
