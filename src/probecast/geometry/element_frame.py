"""An element's own coordinates, and how its parameters move its surface."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element, Shape
from probecast.geometry.vectors import cross, norm, perpendiculars, reject, unit


@dataclass(frozen=True)
class ElementFrame:
    """z is the axis of a round element and the normal of a flat one. A surface line runs along x."""

    shape: Shape
    origin: Floats
    axes: Floats  # (3, 3), one a row
    radius: float
    slope: float  # a cone's growth of radius along z

    @classmethod
    def of(cls, element: Element, points: Floats) -> "ElementFrame":
        """x points to the first point that lies off z, so that the frame moves with the part."""
        origin, z = element.point[0], element.direction[0]
        offsets = points[:64] - origin
        if element.shape == "line":
            assert element.normal is not None
            offsets, z = z[None], element.normal[0]
        elif element.shape == "sphere":
            z = unit(offsets[0])
        across = reject(offsets, z)
        off_axis = np.flatnonzero(norm(across) > 1e-3 * norm(offsets).max())
        x = unit(across[off_axis[0]]) if len(off_axis) else perpendiculars(z)[0]
        slope = math.tan(element.angle[0] / 2)
        return cls(element.shape, origin, np.array([x, cross(z, x), z]), float(element.radius[0]), slope)

    @property
    def flat(self) -> bool:
        return self.shape in ("line", "plane")

    def feet(self, points: Floats) -> Floats:
        """The places (n, 3) on the element under `points`, in the frame's coordinates."""
        local = (points - self.origin) @ self.axes.T
        if self.flat:
            return local * (1, self.shape == "plane", 0)
        if self.shape == "sphere":
            return self.radius * unit(local)
        heights = local[:, 2] * (self.shape != "circle")
        return self.around(np.arctan2(local[:, 1], local[:, 0]), heights)

    def around(self, angles: Floats, heights: Floats) -> Floats:
        """Places on a circle, cylinder or cone."""
        radii = self.radius + self.slope * heights
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])

    def placed(self, feet: Floats) -> Floats:
        """In the part's coordinates."""
        return self.origin + feet @ self.axes

    def normals(self, feet: Floats) -> Floats:
        """In the part's coordinates: along z, or away from the centre or axis."""
        if self.flat:
            return np.tile(self.axes[2], (len(feet), 1))
        if self.shape == "sphere":
            return unit(feet) @ self.axes
        return unit(unit(feet * (1, 1, 0)) - (0, 0, self.slope)) @ self.axes

    def design(self, feet: Floats) -> Floats:
        """(n, p): the deviation that each parameter causes. The first is the radius, or a flat's level."""
        one = np.ones((len(feet), 1))
        if self.flat:
            return np.hstack([one, feet[:, : 1 + (self.shape == "plane")]])
        if self.shape == "sphere":
            return np.hstack([one, unit(feet)])
        shifts, heights = unit(feet[:, :2]), feet[:, 2:]
        if self.shape == "circle":
            return np.hstack([one, shifts])
        return np.hstack([one, shifts, shifts * heights, heights[:, : int(self.shape == "cone")]])
