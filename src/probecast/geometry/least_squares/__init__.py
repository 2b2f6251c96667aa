"""Orthogonal least-squares fits. `fits` is the way in."""
