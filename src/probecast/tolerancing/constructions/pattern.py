"""A pattern: like features that are toleranced together, or that serve as one datum."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.vectors import mean_direction
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.situation import relation


@dataclass(frozen=True)
class FeaturePattern(Construction):
    """Parallel holes or pins. Its element is their middle line: through the mean centre, along the mean axis."""

    places: tuple[tuple[float, float], ...] = ()  # each member's nominal x and y, which a datum needs

    def shape(self, part: Part) -> Shape:
        for name in self.references if part.measured else ():
            part.require(name, "circle", "cylinder")
            if (
                relation(part.element(name).direction, part.element(self.references[0]).direction)
                != "parallel"
            ):
                raise InputError(f"its members {self.references[0]!r} and {name!r} are not parallel")
        return "line"

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        return np.stack([part.element(member).point for member in self.references], axis=1)

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        directions = np.stack([part.element(member).direction for member in self.references])
        return Element.of("line", part.points(name).mean(axis=1), mean_direction(directions))
