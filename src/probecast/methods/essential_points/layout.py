"""The essential points of one characteristic, and what its budgets are to be made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats
from probecast.methods.essential_points.choice import corners, ends
from probecast.methods.essential_points.models import Model
from probecast.methods.input_table import EssentialPoint
from probecast.tolerancing.characteristics.distance import SITUATION
from probecast.tolerancing.part import Part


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
class Layout:
    """Gives essential points their letters. They are kept in the machine's coordinates, where the MPE holds."""

    part: Part
    points: dict[str, EssentialPoint] = field(default_factory=dict)

    def kind(self, feature: str) -> str:
        """What the feature stands for: "point", "axis" or "plane"."""
        return SITUATION[self.part.shape(feature)]

    def turned(self, direction: Floats) -> Floats:
        return self.part.layout.probing.placement.matrix @ direction

    def label(self, feature: str, positions: Floats, letters: str = "ABCDEFGHIJKL") -> list[str]:
        origin = self.part.layout.probing.placement.origin or 0.0
        labels = [letter for letter in letters if letter not in self.points][: len(positions)]
        for label, position in zip(labels, positions, strict=True):
            x, y, z = (self.turned(position) + origin).tolist()
            self.points[label] = EssentialPoint(label, feature, (x, y, z))
        return labels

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
