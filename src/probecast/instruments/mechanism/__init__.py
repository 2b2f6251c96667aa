"""Machines that compute a point from readings through a kinematic model."""
