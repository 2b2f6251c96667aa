"""Rigid transforms between coordinate systems, and small rigid motions, in two or three dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats


@dataclass(frozen=True)
class Transform:
    """Where an inner coordinate system lies in an outer one, such as a datum frame on a part.

    With the inner axes as the rows of A, a point with the inner coordinates p has the outer coordinates
    origin + p A. A transform is one system, or one for each run of a batch.
    """

    origin: Floats  # (d,) or (runs, d), in outer coordinates
    axes: Floats  # (d, d) or (runs, d, d): the inner unit vectors as rows, right-handed

    @classmethod
    def identity(cls, dimensions: int = 3) -> "Transform":
        return cls(np.zeros(dimensions), np.eye(dimensions))

    @classmethod
    def from_angles(cls, angles: Sequence[float], origin: Sequence[float]) -> "Transform":
        """The system that is rotated about the outer x, then y, then z, and then moved to `origin`."""
        rotation = np.eye(3)
        for axis, angle in enumerate(angles):
            first, second = (axis + 1) % 3, (axis + 2) % 3
            step = np.eye(3)
            step[first, first] = step[second, second] = np.cos(angle)
            step[second, first] = np.sin(angle)
            step[first, second] = -np.sin(angle)
            rotation = step @ rotation
        return cls(np.array(origin, dtype=float), rotation.T)

    @classmethod
    def best_fit(cls, inner: Floats, outer: Floats) -> "Transform":
        """The transform that takes the points `inner` (n, d) nearest to `outer`, by least squares."""
        inner_mean, outer_mean = inner.mean(axis=0), outer.mean(axis=0)
        rotation = nearest_rotation((outer - outer_mean).T @ (inner - inner_mean))
        return cls(outer_mean - rotation @ inner_mean, rotation.T)

    @property
    def rotation(self) -> Floats:
        """The matrix R = Aᵀ, which takes a column vector from inner to outer components."""
        return self.axes.swapaxes(-1, -2)

    def to_outer(self, points: Floats) -> Floats:
        """The outer coordinates of points (n, d), or (runs, n, d), that are given in inner ones."""
        return self._origin_row + points @ self.axes

    def to_inner(self, points: Floats) -> Floats:
        """The inner coordinates of points (n, d), or (runs, n, d), that are given in outer ones."""
        return (points - self._origin_row) @ self.rotation

    def directions_to_outer(self, directions: Floats) -> Floats:
        """The outer components of vectors (..., d). A batch of transforms takes one vector a run."""
        return self._rotated(directions, self.axes)

    def directions_to_inner(self, directions: Floats) -> Floats:
        """The inner components of vectors (..., d). A batch of transforms takes one vector a run."""
        return self._rotated(directions, self.rotation)

    @property
    def _origin_row(self) -> Floats:
        """The origin, shaped so that it is added to each point of its own run."""
        return self.origin if self.origin.ndim == 1 else self.origin[:, None]

    @staticmethod
    def _rotated(vectors: Floats, matrix: Floats) -> Floats:
        if matrix.ndim == 2:
            return vectors @ matrix
        rotated: Floats = np.einsum("ri,rij->rj", vectors, matrix)
        return rotated


def nearest_rotation(products: Floats) -> Floats:
    """The rotations R (..., d, d) that minimise Σ |a - R b|² over centred points, from the sums Σ a bᵀ.

    With the singular value decomposition Σ a bᵀ = U S Vᵀ, the best orthogonal matrix is U Vᵀ (Kabsch).
    If that is a reflection, reversing the last column of U gives the best rotation.
    """
    left, _, right = np.linalg.svd(products)
    left[..., -1] *= np.linalg.det(left @ right)[..., None]
    rotation: Floats = left @ right
    return rotation


def rigid_motions(points: Floats, centre: Floats | None = None, arm: float = 1.0) -> Floats:
    """The displacements (n, d, 3 or 6) of points (n, d) under each small translation, then each rotation.

    To first order a rigid motion moves a point p by t + ω × (p - centre). The centre is the points' mean by
    default. Rotations are divided by `arm`: with the points' size there, all motions are about equally large.
    """
    count, dimensions = points.shape
    arms = (points - (points.mean(axis=0) if centre is None else centre)) / arm
    if dimensions == 2:
        rotations = np.stack([-arms[:, 1], arms[:, 0]], axis=1)[:, :, None]
    else:
        rotations = np.cross(np.eye(3)[None], arms[:, None]).transpose(0, 2, 1)
    translations = np.broadcast_to(np.eye(dimensions), (count, dimensions, dimensions))
    return np.concatenate([translations, rotations], axis=2)


def rigid_motions_along(points: Floats, normals: Floats, centre: Floats, arm: float) -> Floats:
    """The components (n, 6) of `rigid_motions` along each point's normal, in three dimensions.

    With a = p - centre, n · (t + ω × a) = t · n + ω · (a × n), so the full displacements are never formed.
    """
    return np.hstack([normals, np.cross((points - centre) / arm, normals)])


def rigid_motion(arms: Floats, translation: Floats, rotation: Floats) -> Floats:
    """The displacements t + ω × a (n, 3) under one small motion, for points at `arms` from its centre.

    On a scan, the six fields of `rigid_motions` would take six times the memory.
    """
    return translation + np.cross(rotation, arms)


def rotation_about_axis(points: Floats, axis: int) -> list[tuple[int, Floats]]:
    """The two coordinates that a small rotation about a coordinate axis changes, and by how much a radian."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    return [(first, -points[:, second]), (second, points[:, first])]


def without_rigid_motion(points: Floats, displacements: Floats) -> Floats:
    """What is left of displacement fields (n, d, k) after the rigid motion that fits each best."""
    motions = rigid_motions(points).reshape(points.size, -1)
    fields = displacements.reshape(points.size, -1)
    amounts = np.linalg.lstsq(motions, fields, rcond=1e-10)[0]
    return (fields - motions @ amounts).reshape(displacements.shape)
