"""Form deviations of points that have moved a little, or rigidly, from where they were measured."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.profile_filters import LowPass
from probecast.geometry.residuals import footpoints
from probecast.geometry.transform import nearest_rotation
from probecast.geometry.vectors import dot, unit


@dataclass(frozen=True)
class SurfaceFrame:
    """Takes deviations along the normals, less all that place, orientation and size explain."""

    centred: Floats  # the measured points about their centroid
    normals: Floats
    levels: Floats  # of the footpoints over that centroid, along their normals
    modes: Floats  # (n, m): an orthonormal basis of the deviations that a refit would absorb

    @classmethod
    def of(cls, element: Element, points: Floats) -> "SurfaceFrame":
        feet, normals = footpoints(element, points)
        middle = points.mean(axis=0)
        arms = (feet - middle) / np.abs(feet - middle).max()
        columns = [normals, np.cross(arms, normals), np.ones(len(points))]
        if element.shape == "cone":
            columns.append(arms @ element.direction[0])
        basis, sizes, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
        return cls(points - middle, normals, dot(feet - middle, normals), basis[:, sizes > 1e-8 * sizes[0]])

    def short_waves(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """What `low_pass` takes from points (runs, n, 3), as displacements. With none, the whole form."""
        # Turning the normals with each run makes a rigid motion of any size pass exactly.
        normals = self.normals @ nearest_rotation(np.nan_to_num(self.centred.T @ points, posinf=0, neginf=0))
        middle = np.full(points.shape[1], 1 / points.shape[1]) @ points
        form = dot(points, normals) - (normals @ middle[:, :, None])[:, :, 0] - self.levels
        form -= (form @ self.modes) @ self.modes.T
        if low_pass is not None:
            form -= low_pass(form)
        normals *= form[:, :, None]
        return normals


@dataclass(frozen=True)
class LineFrame:
    """Takes both deviations across a line, because its points do not say how it is turned about itself."""

    modes: Floats  # (n, 2): orthonormal; a constant, and the position along the line

    @classmethod
    def of(cls, element: Element, points: Floats) -> "LineFrame":
        along = (points - points.mean(axis=0)) @ element.direction[0]
        return cls(np.column_stack([unit(np.ones(len(points))), unit(along)]))

    def short_waves(self, points: Floats, low_pass: LowPass | None) -> Floats:
        """What `low_pass` takes from points (runs, n, 3), as displacements. With none, the whole form."""
        line = self.modes.T @ points
        across = np.linalg.svd(np.nan_to_num(line[:, 1:], posinf=0, neginf=0))[2][:, 1:]
        form = across @ (points - self.modes @ line).swapaxes(1, 2)
        if low_pass is not None:
            form -= low_pass(form.reshape(-1, form.shape[2])).reshape(form.shape)
        return form.swapaxes(1, 2) @ across


def deviation_frame(element: Element, points: Floats) -> SurfaceFrame | LineFrame:
    return LineFrame.of(element, points) if element.shape == "line" else SurfaceFrame.of(element, points)
