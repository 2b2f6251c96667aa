"""The rigid motion that lays points on a nominal surface, by least squares along its normals."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import nearest_rotation
from probecast.geometry.vectors import dot

_STEPS = 20
# A motion that changes the deviations by less than this share of the strongest one slides along the surface.
_SLIDES = 1e-3


def _sensitivities(places: Floats, normals: Floats) -> tuple[Floats, Floats, float]:
    """Of the deviations to three turns and three shifts, (n, 6); and the turns' centre and arm."""
    centre = places.mean(axis=0)
    arm = float(np.sqrt(dot(places - centre, places - centre).mean())) or 1.0
    return np.hstack([np.cross((places - centre) / arm, normals), normals]), centre, arm


def freedoms(places: Floats, normals: Floats) -> Floats:
    """An orthonormal basis (n, at most 6) of the deviations that a small rigid motion can take away."""
    basis, strengths, _ = np.linalg.svd(_sensitivities(places, normals)[0], full_matrices=False)
    return basis[:, strengths > _SLIDES * strengths[0]]


def align(points: Floats, places: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The rotation and shift that take `points` (n, 3) to the tangent planes at their `places`."""
    from scipy.spatial.transform import Rotation

    sensitivities, centre, arm = _sensitivities(places, normals)
    offsets = points - points.mean(axis=0)
    rotation, shift = nearest_rotation((places - centre).T @ offsets), np.zeros(3)
    inverse = np.linalg.pinv(sensitivities, _SLIDES)
    for _ in range(_STEPS):
        step = -inverse @ dot(offsets @ rotation.T + shift + centre - places, normals)
        rotation, shift = Rotation.from_rotvec(step[:3] / arm).as_matrix() @ rotation, shift + step[3:]
    return rotation, shift + centre - rotation @ points.mean(axis=0)
