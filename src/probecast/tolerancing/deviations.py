"""The deviations behind a characteristic's measured value, laid out in a plane so that they can be drawn."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.element import Criterion, Element
from probecast.geometry.patch import axes_about
from probecast.geometry.vectors import perpendiculars, unit
from probecast.tolerancing.part import Features, Part
from probecast.tolerancing.references import dependencies
from probecast.topography.regions import deviations_from

# How the deviations are drawn:
#   "trace"     against x
#   "polar"     against the angle x, in degrees
#   "map"       at (x, y), with one scale for both axes
#   "unrolled"  at (x, y), with a scale for each axis
#   "target"    as offsets (x, y) from the true position
#   "marks"     as one trace for each value of y
DeviationKind = Literal["trace", "polar", "map", "unrolled", "target", "marks"]

MOST_POINTS = 20_000  # more cannot be told apart in a picture
_SEAM = 1e-9  # radians
_FACING = 0.95  # the cosine above which a plane is seen along a coordinate axis


@dataclass(frozen=True, kw_only=True)
class Deviations:
    """Signed deviations with the place of each in a picture."""

    kind: DeviationKind
    caption: str
    values: Floats  # (n,), in mm
    x: Floats
    y: Floats | None = None
    x_label: str = ""
    y_label: str = ""
    tolerance: float | None = None  # the diameter of a target's zone

    def thinned(self, most: int) -> "Deviations":
        """These deviations at about `most` of their points."""
        rows = shown_rows(self.values, most)
        return replace(
            self, values=self.values[rows], x=self.x[rows], y=None if self.y is None else self.y[rows]
        )


def shown_rows(values: Floats, most: int = MOST_POINTS) -> Integers:
    """Every row, or about `most` of them. The smallest and the largest value are among them.

    One is drawn from each stretch of rows. Evenly spaced ones would beat against the rows of a scan or the turns
    of a helix, and show stripes that the surface does not have.
    """
    step = math.ceil(len(values) / most)
    starts = np.arange(0, len(values), step)
    rows = np.minimum(starts + np.random.default_rng(0).integers(0, step, len(starts)), len(values) - 1)
    return np.union1d(rows, [values.argmin(), values.argmax()])


def of_feature(part: Part, name: str, criterion: Criterion = "least-squares") -> Deviations:
    """A feature's deviations from its own element. One without a surface shows those that it is made of."""
    if part.surface(name) is None or part.shape(name) == "point":
        return overview(part, (name,))
    return from_element(part.element(name, criterion), part.points(name)[0], criterion)


def from_element(element: Element, points: Floats, criterion: Criterion) -> Deviations:
    """The deviations of points (n, 3) from the element that `criterion` has fitted to them."""
    values = deviations_from(element, points[None])[0]
    if element.shape == "point":
        return by_point(values, "Distance of each point from their mean")
    return _on_element(element, points, values, f"Deviations from the {criterion} {element.shape}")


def in_frame(part: Part, name: str, values: Floats) -> Deviations:
    """Deviations in a datum frame: on the feature's surface if there is one for each of its points."""
    measured = part.surface(name) is not None and part.shape(name) != "point"
    if not measured or len(values) != part.points(name).shape[1]:
        return by_point(values)
    return _on_element(part.element(name), part.points(name)[0], values, "Deviations in the datum frame")


def by_point(values: Floats, caption: str = "Deviation of each point") -> Deviations:
    """Deviations against the number of their point."""
    numbers = np.arange(1.0, len(values) + 1)
    return Deviations(kind="trace", caption=caption, values=values, x=numbers, x_label="point")


def from_target(offsets: Floats, tolerance: float | None) -> Deviations:
    """Offsets (n, 1 to 3) from the true position, in the plane that shows the worst one in full."""
    if offsets.shape[1] == 1:
        return by_point(offsets[:, 0], "Offset of each point")
    caption = "Offset from the true place"
    x, y = offsets[:, 0], offsets[:, -1]
    if offsets.shape[1] == 3:
        caption += " (radial and in z)"
        x = np.hypot(offsets[:, 0], offsets[:, 1])
    if tolerance:
        caption += " and the stated zone"
    return Deviations(kind="target", caption=caption, values=np.hypot(x, y), x=x, y=y, tolerance=tolerance)


def overview(part: Part, names: tuple[str, ...]) -> Deviations:
    """The least-squares deviations of all measured features behind `names`, seen along a coordinate axis."""
    measured = {name: surface.feature for name, surface in part.setup.probing.surfaces.items()}
    features: Features = {**measured, **part.setup.constructions}
    clouds, values = [], []
    for name in dependencies(names, features):
        if name in measured:
            own = deviations_from(part.element(name), part.points(name))[0]
            rows = shown_rows(own)
            clouds.append(part.points(name)[0, rows])
            values.append(own[rows])
    points = np.concatenate(clouds)
    # The picture shows the axis that separates the features best, and the longer of the other two.
    parting = int(np.ptp([cloud.mean(axis=0) for cloud in clouds], axis=0).argmax())
    extents = np.ptp(points, axis=0)
    extents[parting] = -1
    across, up = sorted((parting, int(extents.argmax())))
    caption = "The points, and their deviations from each least-squares element"
    return _along_axes(caption, np.concatenate(values), points, across, up)


def _along_axes(caption: str, values: Floats, points: Floats, across: int, up: int) -> Deviations:
    return Deviations(
        kind="map",
        caption=caption,
        values=values,
        x=points[:, across],
        y=points[:, up],
        x_label=f"{'xyz'[across]}, mm",
        y_label=f"{'xyz'[up]}, mm",
    )


def _on_element(element: Element, points: Floats, values: Floats, caption: str) -> Deviations:
    """`values` at `points` (n, 3), laid out in the way that suits the element's shape."""
    rows = shown_rows(values)
    points, values = points[rows], values[rows]
    offsets, axis = points - element.point[0], element.direction[0]
    if element.shape == "sphere":  # its pole is the middle of the points, or upward if they go all round
        axis = unit(offsets.mean(axis=0) + np.array([0, 0, 1e-3 * element.radius[0]]))
    # An axis along x, y or z leaves a tie for where angles start, which its last digits must not decide.
    start, _ = perpendiculars(axis.round(9))
    x, y, z = (offsets @ direction for direction in axes_about(axis, start))
    azimuth = np.arctan2(y, x)
    azimuth[azimuth < _SEAM - np.pi] += 2 * np.pi  # nor whether a point on the seam is at 180° or -180°
    shown = Deviations(kind="map", caption=caption, values=values, x=x, y=y, x_label="mm", y_label="mm")

    if element.shape == "line":
        return replace(shown, kind="trace", x=z, y=None, y_label="")
    if element.shape == "circle":
        return replace(shown, kind="polar", x=np.degrees(azimuth), y=None, x_label="°", y_label="")
    if element.shape == "plane" and np.abs(axis).max() > _FACING:  # as on the scan or the machine's table
        across, up = np.delete(np.arange(3), np.abs(axis).argmax())
        return _along_axes(caption, values, points, int(across), int(up))
    if element.shape == "plane":
        return shown
    if element.shape == "sphere":
        polar = np.degrees(np.arctan2(np.hypot(x, y), z))
        x, y = polar * np.cos(azimuth), polar * np.sin(azimuth)
        return replace(shown, x=x, y=y, x_label="° from the pole", y_label="°")
    return replace(
        shown, kind="unrolled", caption=f"{caption}, unrolled", x=np.degrees(azimuth), y=z, x_label="°"
    )
