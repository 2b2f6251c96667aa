"""A datum system (ISO 5459): the datums constrain the six degrees of freedom in their order of precedence.

Each datum is associated under the orientation constraints of those before it, and locks only the degrees of
freedom that they have left. The frame's axes have working names here, which `establish` maps to x, y and z:

- "z" is the first direction that a datum gives: a plane's normal, an axis, or the line through two centres;
- "clock" is normal to the plane through z that stops the rotation about z (the clocking of the part);
- "third" is z × clock.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Element
from probecast.geometry.vectors import cross, dot, norm, perpendiculars, reject, unit
from probecast.tolerancing.association import associate, flat, is_surface
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.constructions.pattern import FeaturePattern
from probecast.tolerancing.datums.by_place import clocking_normal, pattern_frame
from probecast.tolerancing.datums.leverage import Lever, axis_levers, lever, plane_levers
from probecast.tolerancing.datums.system import DatumSystem
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.situation import (
    Kind,
    Relation,
    degrees_between,
    extent,
    kind_of,
    nearness,
    outward_of,
    relation,
)

# Degrees. A datum that is further out of square is probably drafted, not just imperfect.
_SQUARE = 1.0

FrameAxis = Literal["z", "clock", "third"]
# What is compared with an axis of the frame: a datum's normal or its axis, or its axis with one named axis.
_Comparison = Literal["face", "axis", FrameAxis]


@dataclass
class Role:
    """What one datum has locked."""

    located: set[FrameAxis] = field(default_factory=set)
    gives_z: bool = False
    gives_clock: bool = False
    is_by_place: bool = False  # whether it gives those directions by where it lies
    stops: list[tuple[Floats, Floats]] = field(default_factory=list)  # as in `frame.Lock`


class Precedence:
    """The axes and the origin that `datums` fix in each run. An axis that they leave free is None.

    While it is being built, `name` and `rank` are those of the current datum. Its role depends on what is
    still free: it gives z, or it stops the rotation about z, or it stops the last translation.
    """

    def __init__(self, part: Part, system: DatumSystem) -> None:
        self.part = part
        self.system = system
        self.datums = system.names
        self.origin: Floats = np.zeros((part.runs, 3))
        self.z: Floats | None = None
        self.clock: Floats | None = None
        self.located: set[FrameAxis] = set()  # the axes along which the origin is fixed
        self.primary: Kind = "point"  # the situation feature that gives z
        self.has_axis = False  # whether z runs through a datum's axis or centre
        self.z_rank: int | None = None  # of the datum after which the plane normal to z is named
        self.clock_rank: int | None = None  # the same for the plane normal to clock
        self.idle: list[str] = []
        self.levers: list[Lever] = []  # only in the measured batch
        self.roles: list[Role] = []
        self.has_pattern = False  # whether a pattern's nominals give x and y
        for rank, name in enumerate(self.datums):
            self.rank, self.name = rank, name
            self.tangent = system.associations[rank] == "outer-tangent"
            self.roles.append(role := Role())
            before, had_z, had_clock = set(self.located), self.z is not None, self.clock is not None
            if isinstance(construction_of(part, name), FeaturePattern):
                self._pattern()
            elif self.z is None:
                self._orient()
            elif self.clock is None:
                self._stop_rotation(self.z)
            elif len(self.located) < 3:
                self._stop_translation(self.z, self.clock)
            role.located = self.located - before
            role.gives_z, role.gives_clock = (
                self.z is not None and not had_z,
                self.clock is not None and not had_clock,
            )
            if not (role.located or role.gives_z or role.gives_clock):
                self.idle.append(name)

    def _stop(self, point: Floats, *normals: Floats) -> None:
        """Record that the current datum keeps `point` from moving along these directions."""
        self.roles[-1].stops += [(point[0], normal[0]) for normal in normals]

    def _pattern(self) -> None:
        """Use a pattern. Its nominals give x and y, and its members' mean axis gives z if nothing has yet."""
        part, middle = self.part, self.part.element(self.name)
        z = middle.direction if self.z is None else self.z
        if self.clock is not None or self._relation("axis", middle.direction, z) != "parallel":
            raise InputError(
                f"datum {self.name!r} is a pattern, so it must come first, or after a plane across its members "
                "and an axis along them"
            )
        is_pinned = "third" in self.located
        frame = pattern_frame(part, self._key, z, self.origin if is_pinned else None)
        if self.z is None:
            self.primary = "axis"
        if not is_pinned:
            self.origin = frame.origin + (
                dot(self.origin - frame.origin, z)[:, None] * z if self.located else 0.0
            )
            self._stop(self.origin, frame.axes[:, 0], frame.axes[:, 1])
        self.z, self.clock = frame.axes[:, 2], frame.axes[:, 1]
        self.located |= {"clock", "third"}
        self.has_axis = self.has_pattern = True

    def _clocks_by_place(self, z: Floats, normal: Floats, point: Floats) -> bool:
        """Under ASME, stop the rotation by where a slot or a cross hole lies, if it lies on a plane through z.

        `normal` is that of the plane which the feature's own direction gives, through its `point`.
        """
        if self.system.rules.standard != "asme" or "third" not in self.located:
            return False
        offset = dot(point - self.origin, normal)[:, None] * normal
        if self._is_off(offset, "beside the axis"):
            return False
        clock = clocking_normal(self.part, self.name, self._key, self.origin, z, normal, tangent=self.tangent)
        self.clock, self.clock_rank = clock, self.rank
        if self._is_off(reject(point - self.origin, z)):
            self.roles[-1].is_by_place = True
            self._stop(point, clock)
        if self.part.measured:
            points = np.vstack([self.origin, extent(self.part, self.name)[0]])
            self.levers.append(lever(self.name, points, z[0], cross(z, clock)[0]))
        return True

    def _orient(self) -> None:
        """Take z from the datum. A first centre only fixes the origin, and a second gives the line to it."""
        element, kind = self._element(), kind_of(self.part, self.name)
        if kind == "point":
            if not self.located:
                self.origin = element.point
                self.located = {"z", "clock", "third"}
            elif self._is_off(step := element.point - self.origin):
                self.z = unit(step)
                self.roles[-1].is_by_place = True
                self._stop(element.point, *perpendiculars(self.z))
                self.z_rank = self.rank
                self.primary = "axis"
                self.has_axis = True
                if self.part.measured:
                    self.levers += axis_levers(self.name, np.vstack([self.origin, element.point]), self.z[0])
            return
        self.primary = "plane" if element.normal is not None else kind  # a surface line stands for its face
        self.z = across(element)
        self.has_axis = self.primary == "axis" or bool(self.located)
        self._first_levers(element)
        if self.primary == "plane" or self.located:
            self.z_rank = self.rank
        if not self.located:
            self.origin = element.point
            self.located = {"z"} if self.primary == "plane" else {"clock", "third"}
        elif self.primary == "axis":
            self._pin(self.z, element.point)

    def _first_levers(self, element: Element) -> None:
        """Record the lengths over which the datum that gives z constrains its tilt."""
        if not self.part.measured:
            return
        points, direction = extent(self.part, self.name)[0], element.direction[0]
        if element.normal is not None:
            self.levers.append(lever(self.name, points, cross(direction, element.normal[0]), direction))
            self._note_normal()
        elif self.primary == "plane":
            self.levers += plane_levers(self.name, points, direction)
        else:
            self.levers += axis_levers(self.name, points, direction)

    def _stop_rotation(self, z: Floats) -> None:
        """Use a datum while the rotation about z is free. Depending on how it lies, it may only locate."""
        free, kind = self.part.element(self.name), kind_of(self.part, self.name)
        if kind == "point":
            point = self._element().point
            if not self._is_axial_stop(z):
                self._pin(z, point)
            self._locate("z", z, point, z)
        elif kind == "plane" or self._is_face(free, z):
            self._face(z, across(free))
        elif (to_z := self._relation("axis", free.direction, z)) == "parallel":
            self._pin(z, self._element(direction=z).point)
        else:  # an axis or a line across z: the clocking plane holds it
            if free.shape == "line" and is_surface(self.part, self.name):
                axis = free
                plane = self._plane(perpendicular_to=z)
                normal, point = plane.direction, plane.point
            else:
                axis = self._element(perpendicular_to=z) if to_z == "perpendicular" else self._element()
                normal, point = unit(cross(z, axis.direction)), axis.point
            is_cross_hole = free.shape == "cylinder" and to_z == "perpendicular"
            if not (is_cross_hole and self._clocks_by_place(z, normal, point)):
                self._set_clock(z, normal)
            self._locate("clock", normal, point, normal)
            self._locate("z", z, axis.point, reject(z, axis.direction))

    def _is_axial_stop(self, z: Floats) -> bool:
        """Whether the datum is a point that was probed along z. Its place across z says nothing of the part."""
        normal = outward_of(self.part, self.name) if "z" not in self.located else None
        return normal is not None and self._relation("face", normal, z) == "parallel"

    def _is_face(self, free: Element, z: Floats) -> bool:
        """Whether the datum is a surface line that stands for its face, since its own direction cannot serve."""
        if free.normal is None:
            return False
        stops_z = "z" not in self.located and self._relation("face", free.normal, z) == "parallel"
        return (
            stops_z
            or is_planar(self.part, self.name)
            or self._relation("axis", free.direction, z) == "parallel"
        )

    def _face(self, z: Floats, normal: Floats) -> None:
        """Use a plane with this normal. One that is normal to z locates along z; any other stops the rotation."""
        to_z = self._relation("face", normal, z)
        if to_z == "parallel":
            if "z" not in self.located:
                self._locate("z", z, self._plane(direction=z).point, z)
            return
        is_line = self.part.shape(self.name) == "line"
        if to_z == "oblique":
            plane = self._oblique()
        elif is_line:
            plane = self._plane(direction=reject(normal, z))
        else:
            plane = self._plane(perpendicular_to=z)
        if is_line:
            self._note_normal()
        clock = unit(reject(across(plane), z))
        is_slot = isinstance(construction_of(self.part, self.name), MidPlane) and to_z == "perpendicular"
        if not (is_slot and self._clocks_by_place(z, clock, plane.point)):
            self._set_clock(z, clock, measured=not is_line)
        self._locate("clock", clock, plane.point, across(plane))
        if to_z == "oblique":
            self._locate("z", z, plane.point, across(plane))

    def _pin(self, z: Floats, point: Floats) -> None:
        """Use a centre, or a point of an axis that is parallel to z.

        If z is still free to translate, it moves through the point. Otherwise the clocking plane rotates
        about z until it holds the point, as when a second hole aligns the part.
        """
        step = reject(point - self.origin, z)
        if "third" not in self.located:
            self.origin = self.origin + step
            self.has_axis = True
            self.located |= {"clock", "third"}
            self._stop(point, *perpendiculars(z))
        elif self._is_off(step):
            self.clock = unit(cross(z, step))
            self.roles[-1].is_by_place = True
            self._stop(point, self.clock)
            self.clock_rank = self.rank
            if self.part.measured:
                ends = np.vstack([self.origin, self.origin + step])
                self.levers.append(lever(self.name, ends, z[0], unit(step[0])))

    def _stop_translation(self, z: Floats, clock: Floats) -> None:
        """Use a datum when all rotations are constrained, and one translation is left."""
        axes: dict[FrameAxis, Floats] = {"z": z, "clock": clock, "third": cross(z, clock)}
        (which,) = axes.keys() - self.located
        direction = axes[which]
        free, kind = self.part.element(self.name), kind_of(self.part, self.name)
        if kind == "point":
            self._locate(which, direction, self._element().point, direction)
        elif kind == "plane" or free.normal is not None:
            to_direction = self._relation("face", across(free), direction)
            if to_direction == "parallel":
                self._locate(which, direction, self._plane(direction=direction).point, direction)
            elif to_direction == "oblique":
                plane = self._oblique()
                self._locate(which, direction, plane.point, across(plane))
        else:
            relations = {key: self._relation(key, free.direction, axis) for key, axis in axes.items()}
            if relations[which] == "parallel":
                return  # an axis does not stop a translation along itself
            if parallel := [axes[key] for key in axes if relations[key] == "parallel"]:
                axis = self._element(direction=parallel[0])
            elif relations[which] == "perpendicular":
                axis = self._element(perpendicular_to=direction)
            else:
                axis = self._element()
            self._locate(which, direction, axis.point, reject(direction, axis.direction))

    def _locate(self, which: FrameAxis, direction: Floats, point: Floats, normal: Floats) -> None:
        """If the origin is free along the axis `which`, move it along that `direction` into a plane.

        The plane passes through `point` and has this `normal`.
        """
        if which not in self.located:
            distance = dot(point - self.origin, normal) / dot(direction, normal)
            self.origin = self.origin + distance[:, None] * direction
            self.located.add(which)
            self._stop(point, unit(normal))
            if which == "z":
                self.z_rank = self.rank

    def _set_clock(self, z: Floats, normal: Floats, *, measured: bool = True) -> None:
        """Take `normal` as that of the clocking plane. One that is given, not `measured`, has no lever."""
        self.clock = normal
        self.clock_rank = self.rank
        if self.part.measured and measured:
            self.levers.append(lever(self.name, extent(self.part, self.name)[0], z[0], cross(z, normal)[0]))

    @property
    def _key(self) -> DatumSystem:
        """The datums up to the current one. Frames that begin with the same datums share their fits."""
        return self.system.up_to(self.rank)

    def _element(self, **held: Floats) -> Element:
        """The current datum's associated element, under the orientation constraint `held`."""
        element = associate(self.part, self.name, self.tangent, self._key, **held)
        if self.part.measured and held:
            angle = degrees_between(element.direction, self.part.element(self.name).direction)
            if angle > _SQUARE:
                self.part.warn(
                    "datum-out-of-square",
                    f"datum {self.name!r} is held square to the datums before it, but lies {angle:.1f}° off; "
                    "the frame then depends on where it was probed",
                    subject=f"features.{self.name}",
                )
        return element

    def _plane(self, **held: Floats) -> Element:
        """The associated plane of the current datum, which may be a line that stands for a plane."""
        if self.part.shape(self.name) == "line" and is_surface(self.part, self.name):
            return flat(self.part, self.name, "plane", self.tangent, self._key, **held)
        if self.part.shape(self.name) == "line":
            return Element.of("plane", self._element().point, unit(held["direction"]))
        return self._element(**held)

    def _oblique(self) -> Element:
        """The element of a datum whose nominal angle is not known, and which therefore has no constraint."""
        self.part.note(
            "datum-inclined",
            f"datum {self.name!r} is inclined to the datums before it, and is fitted at its own angle",
            subject=f"features.{self.name}",
        )
        return self._element()

    def _relation(self, compared: _Comparison, first: Floats, second: Floats) -> Relation:
        """How two directions nominally lie, as judged on the measured points."""
        return self.part.once(("relation", self._key, compared), lambda: relation(first, second))

    def _is_off(self, step: Floats, use: str = "off") -> bool:
        """Whether the measured `step` from the origin is long enough to give a direction."""
        return self.part.once(
            (use, self._key), lambda: bool(norm(step)[0] > nearness(self.part, self._key.names))
        )

    def _note_normal(self) -> None:
        if not is_planar(self.part, self.name):
            self.part.note(
                "datum-is-line",
                f"datum {self.name!r} is a surface line that stands for its face; "
                "the face's tilt about the line is that of the given normal, and has no uncertainty",
                subject=f"features.{self.name}",
            )


def is_planar(part: Part, name: str) -> bool:
    """Whether the feature comes from two-column profiles alone."""
    if (surface := part.surface(name)) is not None:
        return surface.feature.planar
    return all(is_planar(part, parent) for parent in part.setup.constructions[name].references)
