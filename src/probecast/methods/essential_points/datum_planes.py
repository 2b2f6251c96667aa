"""The three planes of a datum frame, written in the essential points of its datums.

The paper's frame is a plane ABC with the normal N, a line DE and a point D: its planes have the normals N,
DE × N and N × (DE × N). Other frames differ only in what gives N, what gives DE, and what each plane holds.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.methods.essential_points.points import EssentialPoints, NoModel, ends
from probecast.methods.essential_points.vectors import Cross, Difference, Vector, normals
from probecast.tolerancing.datums import DatumSystem, datum_frame
from probecast.tolerancing.datums.precedence import FrameAxis, Precedence, is_planar
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.situation import relation

# Essential points that gave a direction, by the axes whose planes may hold them.
_Anchors = dict[FrameAxis, tuple[str, ...]]


@dataclass(frozen=True)
class DatumPlane:
    anchors: tuple[str, ...]  # the essential points that it holds; none if the datums leave it free
    normals: tuple[Vector, ...]  # equivalent ways to write its normal


def datum_planes(essential: EssentialPoints, datums: tuple[str, ...]) -> list[DatumPlane]:
    """The planes x = 0, y = 0 and z = 0 of the datums' frame. Their points are added to `essential`."""
    if not datums:
        raise NoModel("essential points need datums, since the MPE bounds only differences of coordinates")
    system = DatumSystem.by_least_squares(datums)
    axes = datum_frame(essential.part, system).axes[0]
    # The frame after each datum shows what that datum fixed.
    stages = [Precedence(essential.part, system.up_to(rank)) for rank in range(len(datums))]
    # Whether x (0) or y (1) is the axis that `Precedence` calls "clock".
    clock = 0 if stages[-1].clock is None else int(np.abs(axes[:2] @ stages[-1].clock[0]).argmax())
    builder = _Builder(essential, {"z": axes[2], "clock": axes[clock], "third": axes[1 - clock]})
    for name, stage in zip(datums, stages, strict=True):
        builder.add(name, stage)
    planes = builder.planes()
    if clock == 0:
        return [planes["clock"], planes["third"], planes["z"]]
    return [planes["third"], planes["clock"], planes["z"]]


class _Builder:
    """Follows the datums in their order, and writes what each one fixes in its essential points."""

    def __init__(self, essential: EssentialPoints, axes: dict[FrameAxis, Floats]) -> None:
        self.essential = essential
        self.part = essential.part
        self.axes = axes  # of the measured frame
        self.primaries: tuple[Vector, ...] = ()  # the ways to write N, along z
        self.levers: tuple[Vector, ...] = ()  # the ways to write DE, which stops the rotation about z
        self.anchors: _Anchors = {}  # the points that each plane holds

    def add(self, name: str, stage: Precedence) -> None:
        """Take in the datum `name`. `stage` is the frame of the datums up to and including it."""
        own: _Anchors = {}
        if stage.z is not None and not self.primaries:
            own |= self._orient(name)
        if stage.clock is not None and not self.levers:
            own |= self._stop_rotation(name)
        for key in sorted(stage.located - self.anchors.keys()):
            self.anchors[key] = own.get(key) or (self._middle(name, self.axes[key]),)

    def planes(self) -> dict[FrameAxis, DatumPlane]:
        """The three planes. A direction that no datum fixes is taken as given, with no uncertainty."""
        primaries = self.primaries or (self.essential.given(self.axes["z"]),)
        levers = self.levers or (self.essential.given(self.axes["third"]),)
        written: dict[FrameAxis, tuple[Vector, ...]] = {
            "z": primaries,
            "clock": tuple(Cross(lever, n) for lever in levers for n in primaries),
            "third": tuple(Cross(n, Cross(lever, n)) for lever in levers for n in primaries),
        }
        return {key: DatumPlane(self.anchors.get(key, ()), vectors) for key, vectors in written.items()}

    def _orient(self, name: str) -> _Anchors:
        """Write N in the points of the datum that gives z."""
        labels = tuple(self.essential.label(name, self.essential.spanning(name)))
        element = self.part.element(name)
        if len(labels) == 1:  # the second of two centres
            self.primaries = (Difference(self.anchors["z"][0], labels[0]),)
            self.anchors["clock"] += labels
            self.anchors["third"] += labels
            return {}
        if len(labels) == 3:
            self.primaries = normals(*labels)
            return {"z": labels}
        if element.normal is not None:  # a surface line that stands for its face
            in_face = self.essential.given(np.cross(element.direction[0], element.normal[0]))
            self.primaries = (Cross(Difference(*labels), in_face),)
            return {"z": labels}
        self.primaries = (Difference(*labels),)
        return {"clock": labels, "third": labels}

    def _stop_rotation(self, name: str) -> _Anchors:
        """Write DE in the points of the datum that stops the rotation about z."""
        element, kind = self.part.element(name), self.essential.kind(name)
        upright = kind == "axis" and relation(element.direction, self.axes["z"]) == "parallel"
        if element.normal is not None and (upright or is_planar(self.part, name)):
            self.levers = (self.essential.given(self.axes["third"]),)
            return {}
        if kind == "point" or upright:  # the frame rotates towards it
            label = self._middle(name, self.axes["clock"])
            self.levers = tuple(Difference(start, label) for start in self.anchors["third"])
            self.anchors["clock"] += (label,)
            return {}
        if kind == "plane":
            self._require_square(name, self.axes["clock"])
            points = ends(self.part.points(name)[0], element.point[0], self.axes["third"])
        else:
            points = self.essential.spanning(name)
        labels = tuple(self.essential.label(name, points))
        self.levers = (Difference(*labels),)
        return {"clock": labels}

    def _middle(self, name: str, normal: Floats) -> str:
        """The letter of the datum's middle, as a point of the plane with this normal."""
        self._require_square(name, normal)
        return self.essential.label_once(name, self.essential.centre(name))

    def _require_square(self, name: str, normal: Floats) -> None:
        """Refuse a datum that cuts the plane with this normal, and does not lie in it."""
        element, kind = self.part.element(name), self.essential.kind(name)
        inclined_plane = kind == "plane" and relation(across(element), normal) != "parallel"
        inclined_axis = kind == "axis" and relation(element.direction, normal) != "perpendicular"
        if inclined_plane or inclined_axis:
            raise NoModel(
                f"there is no essential-point model for the inclined datum {name!r}; use monte-carlo"
            )
