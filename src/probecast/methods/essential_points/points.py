"""The essential points of one characteristic, and the lengths between them that its budget is made of.

Essential points are the fewest that fix a feature: one for a centre, two for an axis, and three for a plane or a
circle. Where more were probed, they are chosen to span the feature's extent.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.vectors import perpendiculars
from probecast.methods.essential_points.models import Model
from probecast.methods.essential_points.vectors import Given
from probecast.results.evaluation import EssentialPoint
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import Kind, kind_of

# From the u of some lengths to their weights.
Weights = Callable[[Floats], Floats]

_DIRECTIONS = 180  # the corners of a triangle are sought among the extreme points in this many directions
_TIE = 1e-9  # triangles whose areas differ by less than this share are equal, and the first is taken


class NoModel(Exception):
    """Why the method cannot treat a characteristic."""


@dataclass(frozen=True)
class Decomposition:
    """A characteristic as lengths that each get a budget. With their u and weights w, its variance is Σ (w u)²."""

    lengths: dict[str, Model]  # by their titles
    weights: Weights
    note: str = ""
    rules: dict[str, Weights] = field(default_factory=dict)  # other weights, whose u is shown for comparison

    @classmethod
    def single(cls, title: str, model: Model, *, factor: float = 1.0, note: str = "") -> "Decomposition":
        """A characteristic that is `factor` times one length."""
        return cls({title: model}, lambda u: np.array([factor]), note)


@dataclass(frozen=True)
class EssentialPoints:
    """The essential points that one characteristic has taken so far, by their letters.

    They are given in the part's coordinates, and kept in the machine's, along whose axes the MPE is applied.
    """

    part: Part
    points: dict[str, EssentialPoint] = field(default_factory=dict)

    def kind(self, feature: str) -> Kind:
        return kind_of(self.part, feature)

    def given(self, direction: Floats) -> Given:
        """A direction of the part that is not measured, in the machine's axes."""
        return Given(self.part.setup.probing.placement.transform.directions_to_outer(direction))

    def in_machine(self, points: Floats) -> Floats:
        """The machine's coordinates of points of the part."""
        return self.part.setup.probing.placement.transform.to_outer(points)

    def label(self, feature: str, positions: Floats, letters: str = "ABCDEFGHIJKL") -> list[str]:
        """Add `positions` (n, 3) as essential points of a feature, and return the unused letters that they get."""
        labels = [letter for letter in letters if letter not in self.points][: len(positions)]
        for label, position in zip(labels, positions, strict=True):
            x, y, z = self.in_machine(position).tolist()
            self.points[label] = EssentialPoint(label, feature, (x, y, z))
        return labels

    def label_once(self, feature: str, position: Floats) -> str:
        """The letter of a point (1, 3). If it is an essential point already, it keeps its letter."""
        (new,) = self.label(feature, position)
        old = next(
            label for label, point in self.points.items() if point.position == self.points[new].position
        )
        if old != new:
            del self.points[new]
        return old

    def centre(self, feature: str) -> Floats:
        """(1, 3): a centre, or the middle of an axis or a face."""
        return self.part.element(feature).point

    def spanning(self, feature: str) -> Floats:
        """The one, two or three points that fix the feature's point, axis or plane."""
        element, points, kind = self.part.element(feature), self.part.points(feature)[0], self.kind(feature)
        if kind == "point":
            return element.point
        if (element.shape, len(points)) in (("line", 2), ("plane", 3)):
            return np.asarray(points)
        if len(points) < (2 if kind == "axis" else 3):
            raise NoModel(f"feature {feature!r} has no extent from which to take essential points")
        if kind == "axis":
            return ends(points, element.point[0], element.direction[0])
        return corners(points, element.point[0], element.direction[0])

    def on_circle(self, feature: str) -> Floats:
        """Three points of a circle, or of a cylinder's middle section."""
        element, points = self.part.element(feature), self.part.points(feature)[0]
        if len(points) == 3:
            return np.asarray(points)
        return corners(points, element.point[0], element.direction[0], float(element.radius[0]))


def ends(points: Floats, origin: Floats, direction: Floats) -> Floats:
    """The two ends of the stretch of a line along which `points` lie. The end nearer to the first point is first."""
    heights = (points - origin) @ direction
    span = np.array([heights.min(), heights.max()])
    return origin + np.outer(span if heights[0] <= span.mean() else span[::-1], direction)


def corners(points: Floats, origin: Floats, normal: Floats, radius: float | None = None) -> Floats:
    """The three points that span the largest triangle, on the plane or, with `radius`, on its circle."""
    axes = np.array(perpendiculars(normal))
    flat = (points - origin) @ axes.T
    if radius is not None:
        flat *= radius / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    chosen: Floats = origin + flat[_largest_triangle(flat)] @ axes
    return chosen


def _largest_triangle(flat: Floats) -> Integers:
    """The rows of the three of the points (n, 2) that enclose the largest area. They lie on the convex hull."""
    # Areas keep their order under a linear map, and a rounder outline is sampled more evenly.
    even = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    rows = np.unique([np.argmax(even @ [np.cos(angle), np.sin(angle)]) for angle in angles])
    x, y = even[rows].T
    # Twice the area of the triangle a, b, c is |a × b + b × c + c × a|.
    wedge = np.outer(x, y) - np.outer(y, x)
    areas = np.abs(wedge[:, :, None] + wedge[None, :, :] + wedge.T[:, None, :])
    first = np.argmax(areas >= areas.max() * (1 - _TIE))
    return rows[list(np.unravel_index(first, areas.shape))]
