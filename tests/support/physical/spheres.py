"""Points on a sphere, and the least-squares sphere through them."""

import numpy as np

# Rings of points: the angle from the pole, their number and the first one's azimuth, in degrees.
PROBING_TEST = ((0, 1, 0), (22.5, 4, 0), (45, 8, 22.5), (67.5, 4, 45), (90, 8, 67.5))  # ISO 10360-5


def directions(rings):
    """Unit vectors on these rings about the z axis."""
    angles = [(polar, first + 360 * i / count) for polar, count, first in rings for i in range(count)]
    polar, azimuth = np.radians(angles).T
    return np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def fit_sphere(points):
    """The centre, the radius and the radial residuals.

    It solves |x|² = 2 c·x + r² − |c|², which is linear. For a form f this differs from the geometric fit by
    about f² / r, which is below a nanometre here.
    """
    middle = points.mean(axis=0)
    local = points - middle
    design = np.column_stack([2 * local, np.ones(len(local))])
    centre = np.linalg.lstsq(design, np.sum(local**2, axis=1))[0][:3]
    radii = np.linalg.norm(local - centre, axis=1)
    return middle + centre, radii.mean(), radii - radii.mean()
