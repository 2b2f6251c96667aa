"""The form between the probed points, for both the simulation and the linear method."""
