"""Many evaluations at once: the prediction of U, the planning of points, and tests of a stated U."""
