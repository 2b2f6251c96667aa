"""Where points meet a model's mesh in trial poses, and the steps that bring them nearer to it."""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.cloud import Cloud
from probecast.cad.deviations import medians
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.geometry.vectors import cross, dot

FEW = 3  # the points that show a face's own height
_DAMPING = 1e-5  # of the weights' sum; it keeps a pose where it is along motions that the points leave free
_LEVEL_WEIGHT = 1 / 16  # a face's height varies about four times as much as its points do about that height
_MANY = 30  # points of one face
_LEVEL_LOSS = 0.3  # the share of a loss that a face's points bear for a height that they have in common


def misfits(heights: Floats, width: float | Floats) -> Floats:
    """The loss h² / (h² + w²) of Geman and McClure: a point far beyond the width w counts as 1, however far."""
    losses: Floats = 1 - 1 / (1 + (heights / width) ** 2)
    return losses


@dataclass(frozen=True)
class Contacts:
    """For each of n points in each of k trials. With normals, only the mesh that faces their way counts."""

    triangles: Integers  # (k, n); -1 if none is within reach
    wholes: Integers  # (k, n); -1 likewise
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
        triangles = found.triangles.reshape(len(trials), len(cloud))
        return cls(
            triangles,
            np.where(triangles >= 0, solid.whole_of_triangle[triangles], -1),
            found.places.reshape(*triangles.shape, 3),
            directions.reshape(*triangles.shape, 3),
            distances.reshape(triangles.shape) - cloud.radii,
        )

    def lowered(self, by: Floats) -> "Contacts":
        """With a height taken off in each trial."""
        return replace(self, heights=self.heights - by[:, None])

    def levels(self) -> tuple[Integers, Floats]:
        """A number (k, n) for each face in each trial, and each such group's median height."""
        keys = np.arange(len(self.wholes))[:, None] * (self.wholes.max() + 2) + self.wholes
        groups = np.unique(keys.ravel(), return_inverse=True)[1]
        return groups.reshape(keys.shape), medians(groups, np.where(self.wholes < 0, 0, self.heights).ravel())

    def losses(self, width: float) -> Floats:
        """The mean misfit (k,), in which a displaced face costs less than as many scattered points."""
        groups, levels = self.levels()
        levels = np.where((np.bincount(groups.ravel()) >= FEW) & (np.abs(levels) < 2.5 * width), levels, 0)
        own, about_level = misfits(self.heights, width), misfits(self.heights - levels[groups], width)
        losses: Floats = (_LEVEL_LOSS * own + (1 - _LEVEL_LOSS) * np.minimum(own, about_level)).mean(axis=1)
        return losses

    def step(
        self, trials: Trials, width: float, level_width: float | None = None, *, offset: bool = False
    ) -> tuple[Trials, Floats]:
        """One reweighted Gauss-Newton step on Σ w (h + t · n + ω · (a × n) - c)²; with c only if `offset`.

        With a `level_width`, each face has a height b of its own, which costs λ b². Else a turn would be found
        that puts half of a displaced face on the model. Solving for b takes the share θ = 1 - √(λ / (λ + Σ w)) of
        the face's weighted mean off each of its rows.
        """
        arms = self.places - trials.shifts[:, None]
        length = max(float(np.abs(arms).mean()), 1e-9)
        is_met = np.isfinite(self.heights)
        columns = np.stack([-float(offset) * is_met, np.where(is_met, self.heights, 0)], axis=2)
        rows = np.concatenate([self.directions, cross(arms / length, self.directions), columns], axis=2)
        if level_width is None:
            weights = (1 - misfits(self.heights, width)) ** 2
        else:
            groups, levels = self.levels()
            weights = (1 - misfits(self.heights - levels[groups], width)) ** 2
            # A face with many points has a say by their number, or one displaced bore would carry the pose along.
            counts = np.bincount(groups.ravel())
            costs = np.minimum(_LEVEL_WEIGHT + (counts / _MANY) ** 2, counts) * (
                1 - misfits(levels, level_width)
            )
            totals = np.bincount(groups.ravel(), weights.ravel()) + 1e-300
            sums = [np.bincount(groups.ravel(), (weights * rows[:, :, at]).ravel()) for at in range(8)]
            shares = 1 - np.sqrt(costs / (costs + totals))
            rows = rows - (np.column_stack(sums) * (shares / totals)[:, None])[groups]
        products = (rows * weights[:, :, None]).swapaxes(1, 2) @ rows
        damping = (
            _DAMPING * (np.trace(products[:, :3, :3], axis1=1, axis2=2) + 1e-9)[:, None, None] * np.eye(7)
        )
        # An offset that a shift could explain as well is left to the shift.
        damping[:, 6, 6] *= 100
        steps = -np.linalg.solve(products[:, :7, :7] + damping, products[:, :7, 7:])[:, :, 0]
        return trials.moved(steps[:, 3:6] / length, steps[:, :3]), steps[:, 6]


def refined(
    solid: Solid,
    cloud: Cloud,
    trials: Trials,
    widths: list[float],
    *,
    levels: bool = False,
    offset: bool = False,
) -> tuple[Trials, Contacts, Floats]:
    """Iterative closest points, with a step for each width of the loss; the contacts then, and the offsets."""
    common = np.zeros(len(trials))
    for width in widths:
        contacts = Contacts.of(solid, cloud, trials, 6 * width + np.abs(common).max()).lowered(common)
        trials, step = contacts.step(trials, width, width if levels else None, offset=offset)
        common += step
    return (
        trials,
        Contacts.of(solid, cloud, trials, 6 * widths[-1] + np.abs(common).max()).lowered(common),
        common,
    )
