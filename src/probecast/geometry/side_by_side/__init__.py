"""Fits of few points, for eight runs side by side (see `compiled.lanes`). `fits` is the way in.

They take only the plain case: a plane, a circle or a sphere that its points determine well, by least squares or
by the minimum zone. Each shows that a run is such a case, or leaves it undecided for the general fit.

All kernels fill `point` (runs, 3), `direction` (runs, 3) and `scalars` (runs, 3), whose columns are the radius,
the form, and 1 if the run is decided. `batch` is (runs, 3n). Any other input has a row for each run, or one for
all. `space` is work space (n + 10, 6, LANES).
"""
