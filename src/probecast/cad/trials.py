"""Many trial poses at once, and their refinement on the model's mesh."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.cloud import Cloud
from probecast.cad.solid import Solid
from probecast.compiled import kernel
from probecast.geometry.vectors import cross, dot

_DAMPING = 1e-5  # of the weights' sum; it keeps a pose where it is along motions that the points leave free


@dataclass(frozen=True)
class Trials:
    """Trial k takes a point p, with the cloud's middle as the origin, to R p + t in the model's coordinates."""

    rotations: Floats  # R, (k, 3, 3); one with a reflection tries the mirror image
    shifts: Floats  # t, (k, 3)
    senses: Floats  # (k,): 1 if the points' normals leave the material, and -1 if they enter it

    @classmethod
    def of(cls, rotations: Floats, shifts: Floats) -> Self:
        return cls(rotations, shifts, np.ones(len(shifts)))

    @classmethod
    def joined(cls, *parts: "Trials") -> Self:
        return cls(
            np.concatenate([part.rotations for part in parts]),
            np.concatenate([part.shifts for part in parts]),
            np.concatenate([part.senses for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.shifts)

    def __getitem__(self, rows: Integers | Mask | slice | list[int]) -> "Trials":
        return Trials(self.rotations[rows], self.shifts[rows], self.senses[rows])

    def in_both_senses(self) -> "Trials":
        return Trials.joined(self, Trials(self.rotations, self.shifts, -self.senses))

    def placed(self, points: Floats) -> Floats:
        """(k, n, 3), in the model's coordinates."""
        return points @ self.rotations.swapaxes(1, 2) + self.shifts[:, None]

    def turned(self, normals: Floats) -> Floats:
        """(k, n, 3), in the model's coordinates and out of the material."""
        return normals @ self.rotations.swapaxes(1, 2) * self.senses[:, None, None]

    def moved(self, turns: Floats, slides: Floats, about: Floats | None = None) -> "Trials":
        """Turned by the rotation vectors (k, 3) about a place, by default the cloud's middle, and then slid."""
        matrices = Rotation.from_rotvec(turns).as_matrix()
        shifts = self.shifts
        if about is not None:
            shifts = about + (matrices @ (shifts - about)[:, :, None])[:, :, 0]
        return Trials(matrices @ self.rotations, shifts + slides, self.senses * np.ones(len(turns)))

    def distinct(self, size: float, apart: float, most: int) -> Integers:
        """The first rows, up to `most`, each of which moves a cloud of this size `apart` from all before it."""
        marks = np.column_stack([self.shifts, self.rotations.reshape(-1, 9) * size / 3, self.senses * size])
        return _distinct(marks, apart**2, most)


@kernel
def _distinct(marks: Floats, least_square: float, most: int) -> Integers:
    kept, count = np.empty(most, np.int64), 0
    for row in range(len(marks)):
        is_new = True
        for earlier in range(count):
            square = 0.0
            for column in range(marks.shape[1]):
                square += (marks[row, column] - marks[kept[earlier], column]) ** 2
                if square > least_square:
                    break
            if square <= least_square:
                is_new = False
                break
        if is_new:
            kept[count] = row
            count += 1
            if count == most:
                break
    return kept[:count]


@dataclass(frozen=True)
class Contacts:
    """Where the n points of each of k trials meet the mesh. With normals, only where it faces their way."""

    triangles: Integers  # (k, n); -1 if none is within reach
    places: Floats  # (k, n, 3)
    directions: Floats  # (k, n, 3), in which the height grows: the normal, or away from an edge
    heights: Floats  # (k, n), out of the material, less the ball's radius; infinite beyond reach

    @classmethod
    def of(cls, solid: Solid, cloud: Cloud, trials: Trials, reach: float) -> "Contacts":
        points = trials.placed(cloud.points).reshape(-1, 3)
        facing = trials.turned(cloud.normals).reshape(-1, 3) if cloud.has_normals else None
        found = solid.tree.nearest(points, reach + np.abs(cloud.radii).max(), facing=facing)
        normals, offsets = solid.triangle_normals[found.triangles], points - found.places
        distances = np.where(dot(offsets, normals) < 0, -found.distances, found.distances)
        # So near the mesh, the way to it is only rounding.
        is_apart = (found.distances > 1e-9 * solid.size)[:, None]
        directions = np.divide(offsets, distances[:, None], out=normals, where=is_apart)
        shape = (len(trials), len(cloud))
        return cls(
            found.triangles.reshape(shape),
            found.places.reshape(*shape, 3),
            directions.reshape(*shape, 3),
            distances.reshape(shape) - cloud.radii,
        )


def misfits(heights: Floats, width: float) -> Floats:
    """The loss h² / (h² + w²) of Geman and McClure: a point far beyond the width w counts as 1, however far."""
    return 1 - 1 / (1 + (heights / width) ** 2)


def stepped(
    trials: Trials,
    places: Floats,
    directions: Floats,
    heights: Floats,
    weights: Floats,
    *,
    offset: bool = False,
) -> tuple[Trials, Floats]:
    """One Gauss-Newton step on Σ w (h + t · n + ω · (a × n) - c)², and the common heights c if `offset`."""
    arms = places - trials.shifts[:, None]
    length = max(float(np.abs(arms).mean()), 1e-9)
    design = np.concatenate(
        [directions, cross(arms / length, directions), np.full((*heights.shape, 1), -float(offset))], axis=2
    )
    weighted = (design * weights[:, :, None]).swapaxes(1, 2)
    damping = _DAMPING * (weights.sum(axis=1) + 1e-9)[:, None, None] * np.eye(7)
    # An offset that a shift could explain as well is left to the shift.
    damping[:, 6, 6] *= 100
    sums = weighted @ np.where(weights > 0, heights, 0)[:, :, None]
    steps = -np.linalg.solve(weighted @ design + damping, sums)[:, :, 0]
    return trials.moved(steps[:, 3:6] / length, steps[:, :3]), steps[:, 6]


def refined(
    solid: Solid, cloud: Cloud, trials: Trials, widths: list[float], *, offset: bool = False
) -> tuple[Trials, Floats, Floats]:
    """Iterative closest points, with one step for each width of the loss; the heights and their common part."""
    common = np.zeros(len(trials))
    for width in widths:
        contacts = Contacts.of(solid, cloud, trials, 6 * width + np.abs(common).max())
        heights = contacts.heights - common[:, None]
        weights = (1 - misfits(heights, width)) ** 2
        trials, step = stepped(trials, contacts.places, contacts.directions, heights, weights, offset=offset)
        common += step
    contacts = Contacts.of(solid, cloud, trials, 6 * widths[-1] + np.abs(common).max())
    return trials, contacts.heights - common[:, None], common
