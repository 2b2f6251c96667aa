"""All measured points of a task in one array: what an instrument sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import Transform
from probecast.schema import Angle, Position, Table
from probecast.tolerancing.surface import Surface


class Placement(Table):
    """Where the part lies in the machine: rotated about x, then y, then z, and moved to `origin`."""

    origin: Position | None = None
    rotation: tuple[Angle, Angle, Angle] = (0.0, 0.0, 0.0)

    @property
    def transform(self) -> Transform:
        """The part's coordinate system (inner) in the machine's (outer)."""
        return Transform.from_angles(self.rotation, self.origin or (0.0, 0.0, 0.0))


@dataclass(frozen=True)
class Probing:
    """The measured features, joined in probing order."""

    surfaces: Mapping[str, Surface]
    placement: Placement = field(default_factory=Placement)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The rows of `points` that belong to each feature."""
        ends = list(accumulate(len(surface.points) for surface in self.surfaces.values()))
        return {name: slice(a, b) for name, a, b in zip(self.surfaces, [0, *ends], ends, strict=False)}

    @cached_property
    def points(self) -> Floats:
        """(N, 3)"""
        return _joined([surface.points for surface in self.surfaces.values()])

    @cached_property
    def normals(self) -> Floats:
        """(N, 3), out of the material; zero where the probing direction is unknown."""
        return _joined([surface.normals for surface in self.surfaces.values()])

    @cached_property
    def styli(self) -> Floats:
        """(N,) names; "" is the default stylus."""
        return np.concatenate(
            [np.broadcast_to(s.feature.styli or ("",), len(s.points)) for s in self.surfaces.values()]
        )


def _joined(arrays: list[Floats]) -> Floats:
    return np.ascontiguousarray(arrays[0]) if len(arrays) == 1 else np.concatenate(arrays)
