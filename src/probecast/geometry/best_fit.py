"""The rigid motion that lays points on a nominal surface, by least squares along its normals."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import Transform, rigid_motions_along
from probecast.geometry.vectors import dot

_STEPS = 20  # a fixed number, far more than deviations that are small beside the part need
# A motion that changes the deviations by less than this share of the strongest one slides along the surface.
_SLIDES = 1e-3


def _centre_and_size(places: Floats) -> tuple[Floats, float]:
    """The centroid, and the RMS distance from it, which puts rotations on the scale of translations."""
    centre = places.mean(axis=0)
    size = float(np.sqrt(dot(places - centre, places - centre).mean()))
    return centre, size if size else 1.0


def freedoms(places: Floats, normals: Floats) -> Floats:
    """An orthonormal basis (n, at most 6) of the deviations that a small rigid motion can take away."""
    centre, size = _centre_and_size(places)
    sensitivities = rigid_motions_along(places, normals, centre, size)
    basis, strengths, _ = np.linalg.svd(sensitivities, full_matrices=False)
    return basis[:, strengths > _SLIDES * strengths[0]]


def fit_to_surface(points: Floats, places: Floats, normals: Floats) -> Transform:
    """The transform whose `to_outer` takes `points` (n, 3) nearest to the tangent planes at their `places`.

    It minimises Σ (n · (R p + t - place))², starting from the best fit of the points to the places themselves.
    The Gauss-Newton steps all use the Jacobian at the nominal places. Motions that slide along the surface,
    such as a cylinder's rotation about its axis, stay as that start left them.
    """
    from scipy.spatial.transform import Rotation  # slow to import

    centre, size = _centre_and_size(places)
    inverse = np.linalg.pinv(rigid_motions_along(places, normals, centre, size), _SLIDES)
    centroid = points.mean(axis=0)
    offsets = points - centroid
    # The offsets are what is moved, so that each step rotates about the points' own centroid.
    placement = Transform(centre, Transform.best_fit(points, places).axes)
    for _ in range(_STEPS):
        step = -inverse @ dot(placement.to_outer(offsets) - places, normals)
        rotation = Rotation.from_rotvec(step[3:] / size).as_matrix()
        placement = Transform(placement.origin + step[:3], placement.axes @ rotation.T)
    return Transform(placement.origin - placement.directions_to_outer(centroid), placement.axes)
