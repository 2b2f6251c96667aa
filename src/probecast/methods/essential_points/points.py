"""The essential points of one characteristic, and what its budgets are to be made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import perpendiculars
from probecast.methods.essential_points.models import Model
from probecast.methods.essential_points.vectors import Given
from probecast.results.evaluation import EssentialPoint
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import Kind, kind_of


class NoModel(Exception):
    """Why the method cannot treat a characteristic."""


@dataclass(frozen=True)
class Plan:
    """Lengths to budget, and weights w from their u, such that the characteristic's variance is Σ (w u)²."""

    lengths: dict[str, Model]
    weights: Callable[[Floats], Floats]
    note: str = ""
    rules: dict[str, Callable[[Floats], Floats]] = field(default_factory=dict)  # shown for comparison

    @classmethod
    def single(cls, title: str, model: Model, factor: float = 1.0, note: str = "") -> "Plan":
        return cls({title: model}, lambda u: np.array([factor]), note)


@dataclass(frozen=True)
class EssentialPoints:
    """Gives essential points their letters. They are kept in the machine's coordinates, where the MPE holds."""

    part: Part
    points: dict[str, EssentialPoint] = field(default_factory=dict)

    def kind(self, feature: str) -> Kind:
        return kind_of(self.part, feature)

    def given(self, direction: Floats) -> Given:
        return Given(self.part.setup.probing.placement.matrix @ direction)

    def placed(self, points: Floats) -> Floats:
        placement = self.part.setup.probing.placement
        return points @ placement.matrix.T + (placement.origin or 0.0)

    def label(self, feature: str, positions: Floats, letters: str = "ABCDEFGHIJKL") -> list[str]:
        labels = [letter for letter in letters if letter not in self.points][: len(positions)]
        for label, position in zip(labels, positions, strict=True):
            x, y, z = self.placed(position).tolist()
            self.points[label] = EssentialPoint(label, feature, (x, y, z))
        return labels

    def label_once(self, feature: str, position: Floats) -> str:
        """The letter of a point (1, 3). It keeps the one that it has as a point of another feature."""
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
            return points
        if len(points) < (2 if kind == "axis" else 3):
            raise NoModel(f"feature {feature!r} has no extent from which to take essential points")
        return (ends if kind == "axis" else corners)(points, element.point[0], element.direction[0])

    def on_circle(self, feature: str) -> Floats:
        """Three points of a circle, or of a cylinder's middle section."""
        element, points = self.part.element(feature), self.part.points(feature)[0]
        if len(points) == 3:
            return points
        return corners(points, element.point[0], element.direction[0], float(element.radius[0]))


_DIRECTIONS = 180  # the outline is sampled at its extremes in this many directions


def ends(points: Floats, origin: Floats, direction: Floats) -> Floats:
    """The two points of a line between which `points` lie, the first on the side of the first point."""
    heights = (points - origin) @ direction
    span = np.array([heights.min(), heights.max()])
    return origin + np.outer(span if heights[0] <= span.mean() else span[::-1], direction)


def corners(points: Floats, origin: Floats, normal: Floats, radius: float | None = None) -> Floats:
    """The three points that span the largest triangle, on the plane or, with `radius`, on its circle."""
    axes = np.array(perpendiculars(normal))
    flat = (points - origin) @ axes.T
    if radius is not None:
        flat *= radius / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    return origin + flat[_largest_triangle(flat)] @ axes


def _largest_triangle(flat: Floats) -> Floats:
    # Areas keep their order under a linear map, and a rounder outline is sampled more evenly.
    even = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    turns = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    rows = np.unique([np.argmax(even @ [np.cos(turn), np.sin(turn)]) for turn in turns])
    x, y = even[rows].T
    wedge = np.outer(x, y) - np.outer(y, x)
    areas = np.abs(wedge[:, :, None] + wedge[None, :, :] + wedge.T[:, None, :])
    first = np.argmax(areas >= areas.max() * (1 - 1e-9))
    return rows[list(np.unravel_index(first, areas.shape))]
