"""Form deviations of points that have moved a little, or rigidly, from where they were measured.

A profile filter acts on deviations from an element. Fitting that element again in every run would be slow.
These frames instead remove, by one linear projection, the deviations that a new fit would absorb.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.profile_filters import LowPass
from probecast.geometry.residuals import footpoints
from probecast.geometry.transform import nearest_rotation, rigid_motions_along
from probecast.geometry.vectors import dot, unit

# A singular value below this share of the largest belongs to a motion that slides along the surface.
_SLIDES = 1e-8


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
        # Rotating the normals with each run makes a rigid motion of any size pass exactly.
        normals = self.normals @ nearest_rotation(np.nan_to_num(self.centred.T @ points, posinf=0, neginf=0))
        centroids = np.full(points.shape[1], 1 / points.shape[1]) @ points
        form = dot(points, normals) - (normals @ centroids[:, :, None])[:, :, 0] - self.levels
        form -= (form @ self.modes) @ self.modes.T
        if low_pass is not None:
            form -= low_pass(form)
        normals *= form[:, :, None]
        return normals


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


def deviation_frame(element: Element, points: Floats) -> SurfaceFrame | LineFrame:
    """The frame that suits the element's shape, for the measured points (n, 3)."""
    return LineFrame.of(element, points) if element.shape == "line" else SurfaceFrame.of(element, points)
