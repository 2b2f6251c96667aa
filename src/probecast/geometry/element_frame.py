"""An element's own coordinates, and how its parameters move its surface."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element, Shape
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import cross, norm, perpendiculars, reject, unit

_LEADING_POINTS = 64  # among which the one that sets x is sought
_OFF_AXIS = 1e-3  # of the points' extent: a point nearer to z than this gives no reliable direction


@dataclass(frozen=True)
class ElementFrame:
    """z is the axis of a round element and the normal of a flat one. A surface line runs along x."""

    shape: Shape
    transform: Transform  # the element's coordinates within the part's
    radius: float
    slope: float  # a cone's growth of radius along z

    @classmethod
    def of(cls, element: Element, points: Floats) -> "ElementFrame":
        """The frame of the element's first run.

        x points to the first of the points (n, 3) that lies off z, so that the frame moves with the part.
        """
        origin = element.point[0]
        offsets = points[:_LEADING_POINTS] - origin
        z = element.direction[0]
        if element.shape == "line":
            assert element.normal is not None
            offsets = element.direction[:1]
            z = element.normal[0]
        elif element.shape == "sphere":
            z = unit(offsets[0])
        across = reject(offsets, z)
        off_axis = np.flatnonzero(norm(across) > _OFF_AXIS * norm(offsets).max())
        x = unit(across[off_axis[0]]) if len(off_axis) else perpendiculars(z)[0]
        return cls(
            shape=element.shape,
            transform=Transform(origin, np.array([x, cross(z, x), z])),
            radius=float(element.radius[0]),
            slope=math.tan(element.angle[0] / 2),
        )

    @property
    def origin(self) -> Floats:
        return self.transform.origin

    @property
    def axes(self) -> Floats:
        """(3, 3): x, y and z as rows, in the part's coordinates."""
        return self.transform.axes

    @property
    def flat(self) -> bool:
        return self.shape in ("line", "plane")

    def feet(self, points: Floats) -> Floats:
        """The places (n, 3) on the element under `points`, in the frame's coordinates."""
        local = self.transform.to_inner(points)
        if self.shape == "line":
            return local * (1, 0, 0)
        if self.shape == "plane":
            return local * (1, 1, 0)
        if self.shape == "sphere":
            return self.radius * unit(local)
        heights = np.zeros(len(local)) if self.shape == "circle" else local[:, 2]
        return self.around(np.arctan2(local[:, 1], local[:, 0]), heights)

    def around(self, angles: Floats, heights: Floats) -> Floats:
        """The places (n, 3) on a circle, cylinder or cone at these angles from x and heights along z."""
        radii = self.radius + self.slope * heights
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])

    def placed(self, feet: Floats) -> Floats:
        """The part's coordinates of places (n, 3) that are given in the frame's."""
        return self.transform.to_outer(feet)

    def normals(self, feet: Floats) -> Floats:
        """The unit normals (n, 3) in the part's coordinates: along z, or away from the centre or axis."""
        if self.flat:
            return np.tile(self.axes[2], (len(feet), 1))
        if self.shape == "sphere":
            return self.transform.directions_to_outer(unit(feet))
        radial = unit(feet * (1, 1, 0))
        return self.transform.directions_to_outer(unit(radial - (0, 0, self.slope)))

    def design(self, feet: Floats) -> Floats:
        """The deviation (n, p) that each parameter causes. The first is the radius, or a flat's level."""
        one = np.ones((len(feet), 1))
        if self.shape == "line":
            return np.hstack([one, feet[:, :1]])
        if self.shape == "plane":
            return np.hstack([one, feet[:, :2]])
        if self.shape == "sphere":
            return np.hstack([one, unit(feet)])
        translations = unit(feet[:, :2])
        if self.shape == "circle":
            return np.hstack([one, translations])
        heights = feet[:, 2:]
        columns = [one, translations, translations * heights]  # the last two are the axis's tilts
        if self.shape == "cone":
            columns.append(heights)
        return np.hstack(columns)
