"""A datum plane or line on datum targets."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Shape
from probecast.geometry.vectors import dot, reject, unit
from probecast.tolerancing.association import associate
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.situation import outward_of

# A target's offset is taken off along the datum's normal, which depends on the result. So the fit is repeated, and
# each round squares the normal's error.
_ROUNDS = 3


@dataclass(frozen=True)
class Targets(Construction):
    """Two targets give a line, and more give a plane. A target is a point, or a small line or area."""

    offsets: tuple[float, ...] = ()  # each target's nominal height over the datum, out of the material

    def shape(self, part: Part) -> Shape:
        for name in self.references if part.measured else ():
            part.require(name, "point", "line", "plane", "sphere", "circle")
        return "line" if len(self.references) == 2 else "plane"

    def is_surface(self, part: Part) -> bool:
        return True

    def outward(self, part: Part) -> Floats | None:
        return common_outward(part, self.references)

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        targets = np.stack([associate(part, member, False).point for member in self.references], axis=1)
        if not any(self.offsets):
            return targets
        if (outward := self.outward(part)) is None:
            raise InputError("targets with offsets need their normals out of the material")
        offsets, normal = np.array(self.offsets)[:, None], outward[None]
        for count in range(_ROUNDS):
            points = targets - offsets * normal[:, None]
            direction = part.fitted(
                ("targets", name, count), self.shape(part), points, "least-squares"
            ).direction
            if self.shape(part) == "line":
                normal = unit(reject(outward, direction))
            else:
                normal = direction * np.sign(dot(direction, outward))[:, None]
        levelled: Floats = targets - offsets * normal[:, None]
        return levelled


def common_outward(part: Part, names: tuple[str, ...]) -> Floats | None:
    """The mean of the known normals, unless they disagree."""
    normals = [normal for name in names if (normal := outward_of(part, name)) is not None]
    if not normals or np.linalg.norm(mean := np.mean(normals, axis=0)) < 0.5:
        return None
    return unit(mean)
