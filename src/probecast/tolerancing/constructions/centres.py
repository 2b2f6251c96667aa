"""An axis, a mid-point or a bolt circle from the centres of other features."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.vectors import mean_direction
from probecast.tolerancing.association import associate
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.situation import relation


@dataclass(frozen=True)
class ThroughCentres(Construction):
    """The element of the shape `gives` through the centres. A cylinder's is the middle of its probed axis."""

    gives: Shape

    def shape(self, part: Part) -> Shape:
        for name in self.references if part.measured else ():
            part.require(name, "point", "circle", "sphere", "cylinder")
        return self.gives

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        return np.stack([associate(part, member, tangent).point for member in self.references], axis=1)


@dataclass(frozen=True)
class BoltCircle(ThroughCentres):
    """The circle through holes. They are seen along their mean axis, so their probed depths do not matter."""

    gives: Shape = "circle"

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        key = ("constructed", name, criterion)
        return part.fitted(key, "circle", part.points(name), criterion, direction=self._axis(part, name))

    def associated(self, part: Part, name: str, key: Hashable, tangent: bool, **held: Floats) -> Element:
        points = self.derived(part, name, tangent)
        return part.fitted(key, "circle", points, "least-squares", direction=self._axis(part, name))

    def _axis(self, part: Part, name: str) -> Floats | None:
        """The holes' mean direction (runs, 3); None if they have none, and the circle's plane is to be fitted."""
        holes = [part.element(member) for member in self.references]
        if any(hole.shape not in ("circle", "cylinder") for hole in holes):
            return None

        def parallel() -> bool:
            lies = {relation(hole.direction, holes[0].direction) for hole in holes}
            if lies != {"parallel"} and any(hole.shape == "cylinder" for hole in holes):
                raise InputError(
                    "the holes of a bolt circle must be parallel; intersect others with a face first"
                )
            return lies == {"parallel"}

        if not part.once(("parallel holes", name), parallel):
            return None
        return mean_direction(np.stack([hole.direction for hole in holes]))
