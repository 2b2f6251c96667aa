"""Measured points as alignment and assignment take them: checked, and in an order that depends on them alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from probecast.arrays import Floats, Integers, given_floats
from probecast.errors import InputError
from probecast.geometry.vectors import norm, unit

Progress = Callable[[str, int, int], None]

_FURTHEST = 1e12  # mm; squares and products of coordinates must stay finite
_SEARCHED = 100_000  # the points among which neighbours are sought
# Neighbours give a normal if they are this thin for their width, and this wide for their length.
_THIN, _WIDE = 0.12, 0.1


@dataclass(frozen=True)
class Cloud:
    """The order is as good as random, so that the first rows are a fair sample."""

    points: Floats  # (n, 3)
    normals: Floats  # (n, 3): unit vectors, or zero where there is none
    radii: Floats  # (n,), of the ball whose centre each point is
    given_rows: Integers  # (n,): where each point stood

    @classmethod
    def of(cls, points: Floats, normals: Floats | None, probe_radius: float | Floats) -> "Cloud":
        points, radii = given_floats(points), given_floats(probe_radius)
        if points.ndim != 2 or points.shape[1] != 3 or not len(points):
            raise InputError("it must be rows of x, y and z", argument="points")
        if not (is_finite := (np.abs(points) < _FURTHEST).all(axis=1)).all():
            raise InputError(f"point {is_finite.argmin() + 1} is not a place", argument="points")
        normals = np.zeros_like(points) if normals is None else given_floats(normals)
        if normals.shape != points.shape:
            raise InputError("it must have a row of i, j and k for each point", argument="normals")
        if radii.shape not in ((), (len(points),)) or not ((radii >= 0) & (radii < _FURTHEST)).all():
            raise InputError(
                "it must be one radius, or one for each point, and not negative", argument="probe_radius"
            )
        normals = unit(normals)
        normals[~np.isfinite(normals).all(axis=1)] = 0
        radii = np.broadcast_to(radii, len(points))
        order = np.argsort(_hashes(np.column_stack([points, normals, radii])), kind="stable")
        return cls(points[order], normals[order], radii[order], order)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Integers | slice) -> "Cloud":
        return Cloud(self.points[rows], self.normals[rows], self.radii[rows], self.given_rows[rows])

    @property
    def has_normals(self) -> bool:
        return bool(self.normals.any())

    def middle_and_size(self) -> tuple[Floats, float]:
        """The middle and the diameter of the ball that holds the points, apart from a few far ones."""
        sample = self.points[:_SEARCHED]
        distances = norm(sample - np.median(sample, axis=0))
        near = sample[distances <= 2 * np.quantile(distances, 0.9)]
        middle = near.mean(axis=0)
        return middle, 2 * float(np.quantile(norm(near - middle), 0.95))

    def with_estimated_normals(self, count: int) -> "Cloud":
        """The first points, each with the normal of its neighbours' plane if they have one. Its sense is unknown."""
        among, first = self.points[:_SEARCHED], self[:count]
        neighbours = min(len(among), 10 if len(among) > 300 else 5)
        patches = among[KDTree(among).query(first.points, neighbours)[1]]
        patches -= patches.mean(axis=1, keepdims=True)
        squares, directions = np.linalg.eigh(patches.swapaxes(1, 2) @ patches)
        is_flat = (squares[:, 0] < _THIN**2 * squares[:, 1]) & (squares[:, 1] > _WIDE**2 * squares[:, 2])
        return replace(first, normals=directions[:, :, 0] * is_flat[:, None])


def _hashes(rows: Floats) -> Integers:
    """A number for each row that looks random: its bits, multiplied and folded."""
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ np.ascontiguousarray(column).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return hashes
