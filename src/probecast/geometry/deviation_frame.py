"""Form deviations of points that have moved a little, or rigidly, from where they were measured.

A profile filter acts on deviations from an element. Fitting that element again in every run would be slow.
These frames instead remove, by one linear projection, the deviations that a new fit would absorb.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, frozen, sampled_rows
from probecast.compiled import inner_kernel, loop_kernel
from probecast.compiled.mixtures import add_mixtures
from probecast.geometry.element import Element
from probecast.geometry.least_squares.calls import run_rows
from probecast.geometry.profile_filters import LowPass
from probecast.geometry.residuals import footpoints
from probecast.geometry.transform import nearest_rotation, rigid_motions_along
from probecast.geometry.triples import Frame, dot3, from_frame, in_frame, point_at, set_point, times3
from probecast.geometry.vectors import dot, unit

# A singular value below this share of the largest belongs to a motion that slides along the surface.
_SLIDES = 1e-8
_SAMPLED = 500  # points


@dataclass(frozen=True)
class SurfaceFrame:
    """Takes deviations along the normals, less all that place, orientation and size explain."""

    centred: Floats  # the measured points about their centroid
    normals: Floats
    levels: Floats  # (n,): the heights of the footpoints over that centroid, along their normals
    modes: Floats  # (n, m): an orthonormal basis of the deviations that a refit would absorb

    @classmethod
    def of(cls, element: Element, points: Floats) -> "SurfaceFrame":
        """The frame of the measured points (n, 3) and their fitted element."""
        feet, normals = footpoints(element, points)
        centroid = points.mean(axis=0)
        arms = feet - centroid
        size = np.abs(arms).max()
        # A fit absorbs rigid motions, a change of radius and, on a cone, a change of angle.
        columns = [rigid_motions_along(feet, normals, centroid, size), np.ones(len(points))]
        if element.shape == "cone":
            columns.append((arms / size) @ element.direction[0])
        basis, strengths, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
        modes = basis[:, strengths > _SLIDES * strengths[0]]
        return cls(centred=points - centroid, normals=normals, levels=dot(arms, normals), modes=modes)

    def short_waves(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """What `low_pass` takes from points (runs, n, 3), as displacements. With none, the whole form."""
        return points - self.filtered(points, low_pass)

    def filtered(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """Points (runs, n, 3) without their `short_waves`."""
        runs, count, _ = points.shape
        rows, normals = run_rows(points), frozen(self.normals).reshape(-1)
        poses, form = self._poses(points), np.empty((runs, count))
        _deviations(rows, poses, normals, self.levels, form)
        add_mixtures(form, -(form @ self.modes), self._mode_rows)
        kept, filtered = np.zeros(form.shape) if low_pass is None else low_pass(form), np.empty(rows.shape)
        _take_off(rows, poses, normals, form, kept, filtered)
        return filtered.reshape(points.shape)

    def _poses(self, points: Floats) -> Floats:
        """Each run's rotation, and then its centroid, as (runs, 4, 3).

        Rotating the normals with each run makes a rigid motion of any size pass exactly. A sample of the points
        shows such a motion as well as all do, and the modes take up whatever small one is left.
        """
        measured, some = self.centred[self._sample], points[:, self._sample]
        middle, poses = measured.mean(axis=0), np.empty((len(points), 4, 3))
        poses[:, :3] = nearest_rotation(np.nan_to_num((measured - middle).T @ some, posinf=0, neginf=0))
        poses[:, 3] = np.full(len(measured), 1 / len(measured)) @ some - middle @ poses[:, :3]
        return poses

    @cached_property
    def _sample(self) -> Integers:
        return sampled_rows(len(self.centred), _SAMPLED)

    @cached_property
    def _mode_rows(self) -> Floats:
        return frozen(self.modes.T)


@inner_kernel
def _pose(poses: Floats, run: int) -> Frame:
    """A run's centroid, and the measured axes as it has rotated them."""
    rows = poses[run]
    return point_at(rows[3], 0), point_at(rows[0], 0), point_at(rows[1], 0), point_at(rows[2], 0)


@loop_kernel
def _deviations(points: Floats, poses: Floats, normals: Floats, levels: Floats, form: Floats) -> None:
    """Fill `form` (runs, n) with the points' heights over their footpoints, along the rotated normals."""
    for run in range(len(points)):
        own, pose = points[run], _pose(poses, run)
        for i in range(len(levels)):
            form[run, i] = dot3(in_frame(pose, point_at(own, i)), point_at(normals, i)) - levels[i]


@loop_kernel
def _take_off(
    points: Floats, poses: Floats, normals: Floats, form: Floats, kept: Floats, filtered: Floats
) -> None:
    """Fill `filtered` with the points, moved along the rotated normals from their `form` to what is `kept` of it."""
    for run in range(len(points)):
        own, out, (_, u, v, w) = points[run], filtered[run], _pose(poses, run)
        for i in range(form.shape[1]):
            step = times3(kept[run, i] - form[run, i], point_at(normals, i))
            set_point(out, i, from_frame((point_at(own, i), u, v, w), step))


@dataclass(frozen=True)
class LineFrame:
    """Takes both deviations across a line, because its points do not say how it is rotated about itself."""

    modes: Floats  # (n, 2): orthonormal; a constant, and the position along the line

    @classmethod
    def of(cls, element: Element, points: Floats) -> "LineFrame":
        """The frame of the measured points (n, 3) and their fitted line."""
        along = (points - points.mean(axis=0)) @ element.direction[0]
        return cls(np.column_stack([unit(np.ones(len(points))), unit(along)]))

    def short_waves(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """What `low_pass` takes from points (runs, n, 3), as displacements. With none, the whole form."""
        line = self.modes.T @ points  # (runs, 2, 3): multiples of each run's centroid and direction
        # (runs, 2, 3): two unit vectors at right angles to that direction
        across = np.linalg.svd(np.nan_to_num(line[:, 1:], posinf=0, neginf=0))[2][:, 1:]
        form = across @ (points - self.modes @ line).swapaxes(1, 2)
        if low_pass is not None:
            form -= low_pass(form.reshape(-1, form.shape[2])).reshape(form.shape)
        displacements: Floats = form.swapaxes(1, 2) @ across
        return displacements

    def filtered(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """Points (runs, n, 3) without their `short_waves`."""
        return points - self.short_waves(points, low_pass)


def deviation_frame(element: Element, points: Floats) -> SurfaceFrame | LineFrame:
    """The frame that suits the element's shape, for the measured points (n, 3)."""
    return LineFrame.of(element, points) if element.shape == "line" else SurfaceFrame.of(element, points)
