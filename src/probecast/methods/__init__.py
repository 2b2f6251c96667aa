"""Ways from a task and an instrument to an uncertainty."""
