"""Rigid motions of points in two or three dimensions."""

import numpy as np

from probecast.arrays import Floats


def nearest_rotation(products: Floats) -> Floats:
    """The rotations (..., d, d) that take centred points b nearest to a, from the sums of a bᵀ (Kabsch)."""
    left, _, right = np.linalg.svd(products)
    left[..., -1] *= np.linalg.det(left @ right)[..., None]
    return left @ right


def rigid_motions(points: Floats) -> Floats:
    """The displacements (n, d, 3 or 6) of points in 2 or 3 dimensions under unit shifts, then unit turns."""
    count, dimensions = points.shape
    arms = points - points.mean(axis=0)
    if dimensions == 2:
        turns = np.stack([-arms[:, 1], arms[:, 0]], axis=1)[:, :, None]
    else:
        turns = np.cross(np.eye(3)[None], arms[:, None]).transpose(0, 2, 1)
    return np.concatenate(
        [np.broadcast_to(np.eye(dimensions), (count, dimensions, dimensions)), turns], axis=2
    )


def without_rigid_motion(points: Floats, displacements: Floats) -> Floats:
    """What is left of displacement fields (n, d, k) after the rigid motion that fits each best."""
    motions = rigid_motions(points).reshape(points.size, -1)
    fields = displacements.reshape(points.size, -1)
    return (fields - motions @ np.linalg.lstsq(motions, fields, rcond=1e-10)[0]).reshape(displacements.shape)
