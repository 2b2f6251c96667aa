"""The three planes of a datum frame, written in the essential points of its datums.

The paper's frame is a plane ABC with the normal N, a line DE and a point D: its planes have the normals N,
DE × N and N × (DE × N). Other frames differ only in what gives N, what gives DE, and what each plane holds.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.methods.essential_points.points import EssentialPoints, NoModel, ends
from probecast.methods.essential_points.vectors import Cross, Difference, Vector, normals
from probecast.tolerancing.datums import datum_frame
from probecast.tolerancing.datums.precedence import Precedence, is_planar
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.situation import relation


@dataclass(frozen=True)
class DatumPlane:
    anchors: tuple[str, ...]  # the essential points that it holds; none if the datums leave it free
    normals: tuple[Vector, ...]  # equivalent ways to write its normal


def datum_planes(essential: EssentialPoints, datums: tuple[str, ...]) -> list[DatumPlane]:
    """The planes x = 0, y = 0 and z = 0."""
    if not datums:
        raise NoModel("essential points need datums, since the MPE bounds only differences of coordinates")
    axes = datum_frame(essential.part, datums).axes[0]
    # The frame after each datum shows what that datum fixed.
    stages = [Precedence(essential.part, datums[: rank + 1], False) for rank in range(len(datums))]
    clock = 0 if stages[-1].clock is None else int(np.abs(axes[:2] @ stages[-1].clock[0]).argmax())
    builder = _Builder(essential, {"z": axes[2], "clock": axes[clock], "third": axes[1 - clock]})
    for name, stage in zip(datums, stages, strict=True):
        builder.add(name, stage)
    planes = builder.planes()
    return [planes[key] for key in (("clock", "third", "z") if clock == 0 else ("third", "clock", "z"))]


class _Builder:
    def __init__(self, essential: EssentialPoints, ways: dict[str, Floats]) -> None:
        self.essential, self.part, self.ways = essential, essential.part, ways
        self.first: tuple[Vector, ...] = ()  # N
        self.levers: tuple[Vector, ...] = ()  # DE
        self.anchors: dict[str, tuple[str, ...]] = {}

    def add(self, name: str, stage: Precedence) -> None:
        own: dict[str, tuple[str, ...]] = {}  # points that gave a direction, by the planes that may hold them
        if stage.z is not None and not self.first:
            own |= self._orient(name)
        if stage.clock is not None and not self.levers:
            own |= self._stop_turning(name)
        for key in sorted(stage.located - self.anchors.keys()):
            self.anchors[key] = own.get(key) or (self._middle(name, self.ways[key]),)

    def planes(self) -> dict[str, DatumPlane]:
        first = self.first or (self.essential.given(self.ways["z"]),)
        levers = self.levers or (self.essential.given(self.ways["third"]),)
        written = {
            "z": first,
            "clock": tuple(Cross(lever, n) for lever in levers for n in first),
            "third": tuple(Cross(n, Cross(lever, n)) for lever in levers for n in first),
        }
        return {key: DatumPlane(self.anchors.get(key, ()), ways) for key, ways in written.items()}

    def _orient(self, name: str) -> dict[str, tuple[str, ...]]:
        labels, element = (
            tuple(self.essential.label(name, self.essential.spanning(name))),
            self.part.element(name),
        )
        if len(labels) == 1:  # the second of two centres
            self.first = (Difference(self.anchors["z"][0], labels[0]),)
            for key in ("clock", "third"):
                self.anchors[key] += labels
            return {}
        if len(labels) == 3:
            self.first = normals(*labels)
            return {"z": labels}
        if element.normal is not None:  # a surface line that stands for its face
            in_face = self.essential.given(np.cross(element.direction[0], element.normal[0]))
            self.first = (Cross(Difference(*labels), in_face),)
            return {"z": labels}
        self.first = (Difference(*labels),)
        return {"clock": labels, "third": labels}

    def _stop_turning(self, name: str) -> dict[str, tuple[str, ...]]:
        element, kind, z = self.part.element(name), self.essential.kind(name), self.ways["z"]
        upright = kind == "axis" and relation(element.direction, z) == "parallel"
        if element.normal is not None and (upright or is_planar(self.part, name)):
            self.levers = (self.essential.given(self.ways["third"]),)
            return {}
        if kind == "point" or upright:  # the frame turns towards it
            label = self._middle(name, self.ways["clock"])
            self.levers = tuple(Difference(start, label) for start in self.anchors["third"])
            self.anchors["clock"] += (label,)
            return {}
        if kind == "plane":
            self._require_square(name, self.ways["clock"])
            points = ends(self.part.points(name)[0], element.point[0], self.ways["third"])
        else:
            points = self.essential.spanning(name)
        labels = tuple(self.essential.label(name, points))
        self.levers = (Difference(*labels),)
        return {"clock": labels}

    def _middle(self, name: str, way: Floats) -> str:
        self._require_square(name, way)
        return self.essential.label_once(name, self.essential.centre(name))

    def _require_square(self, name: str, way: Floats) -> None:
        """The datum must lie in the plane with the normal `way`, rather than cut it."""
        element, kind = self.part.element(name), self.essential.kind(name)
        lies = relation(across(element), way) == "parallel" if kind == "plane" else True
        if not lies or (kind == "axis" and relation(element.direction, way) != "perpendicular"):
            raise NoModel(
                f"there is no essential-point model for the inclined datum {name!r}; use monte-carlo"
            )
