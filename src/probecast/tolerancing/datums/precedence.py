"""Datums in their order: each is held by those before it, and fixes what they have left free."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.vectors import cross, dot, norm, reject, unit
from probecast.tolerancing.association import associate, flat, is_surface
from probecast.tolerancing.datums.leverage import Lever, axis_levers, lever, plane_levers
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part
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


class Precedence:
    """The frame as it grows. `z` is the first direction; `clock` is normal to the plane that stops its turn."""

    def __init__(self, part: Part, datums: tuple[str, ...], tangent: bool) -> None:
        self.part, self.datums, self.tangent = part, datums, tangent
        self.origin: Floats = np.zeros((part.runs, 3))
        self.z: Floats | None = None
        self.clock: Floats | None = None
        self.located: set[str] = set()  # of "z", "clock" and "third"
        self.primary: Kind = "point"
        self.has_axis = False
        self.z_rank: int | None = None  # the datums after which those two planes are named
        self.clock_rank: int | None = None
        self.idle: list[str] = []
        self.levers: list[Lever] = []
        for self.rank, self.name in enumerate(datums):
            before = self._freedoms()
            if self.z is None:
                self._orient()
            elif self.clock is None:
                self._stop_turning(self.z)
            elif len(self.located) < 3:
                self._stop_sliding(self.z, self.clock)
            if self._freedoms() == before:
                self.idle.append(self.name)

    def _freedoms(self) -> int:
        return 2 * (self.z is None) + (self.clock is None) + 3 - len(self.located)

    def _orient(self) -> None:
        element, kind = self._element(), kind_of(self.part, self.name)
        if kind == "point":
            if not self.located:
                self.origin, self.located = element.point, {"z", "clock", "third"}
            elif self._is_off(step := element.point - self.origin):
                self.z, self.z_rank, self.primary, self.has_axis = unit(step), self.rank, "axis", True
                if self.part.measured:
                    self.levers += axis_levers(self.name, np.vstack([self.origin, element.point]), self.z[0])
            return
        self.primary = "plane" if element.normal is not None else kind
        self.z, self.has_axis = across(element), self.primary == "axis" or bool(self.located)
        self._first_levers(element)
        if self.primary == "plane" or self.located:
            self.z_rank = self.rank
        if not self.located:
            self.origin, self.located = (
                element.point,
                {"z"} if self.primary == "plane" else {"clock", "third"},
            )
        elif self.primary == "axis":
            self._pin(self.z, element.point)

    def _first_levers(self, element: Element) -> None:
        if not self.part.measured:
            return
        points, direction = extent(self.part, self.name)[0], element.direction[0]
        if element.normal is not None:
            self.levers.append(lever(self.name, points, cross(direction, element.normal[0]), direction))
            self._note_normal()
        else:
            self.levers += (plane_levers if self.primary == "plane" else axis_levers)(
                self.name, points, direction
            )

    def _stop_turning(self, z: Floats) -> None:
        free, kind = self.part.element(self.name), kind_of(self.part, self.name)
        if kind == "point":
            point = self._element().point
            if not self._is_axial_stop(z):
                self._pin(z, point)
            self._slide("z", z, point, z)
        elif kind == "plane" or self._is_face(free, z):
            self._face(z, across(free))
        elif (lie := self._relation("axis", free.direction, z)) == "parallel":
            self._pin(z, self._element(direction=z).point)
        else:
            if free.shape == "line" and is_surface(self.part, self.name):
                axis, plane = free, self._plane(perpendicular_to=z)
                normal, point = plane.direction, plane.point
            else:
                axis = self._element(perpendicular_to=z) if lie == "perpendicular" else self._element()
                normal, point = unit(cross(z, axis.direction)), axis.point
            self._set_clock(z, normal)
            self._slide("clock", normal, point, normal)
            self._slide("z", z, axis.point, reject(z, axis.direction))

    def _is_axial_stop(self, z: Floats) -> bool:
        """Whether it is a point probed along z, whose place sideways says nothing about the part."""
        normal = outward_of(self.part, self.name) if "z" not in self.located else None
        return normal is not None and self._relation("face", normal, z) == "parallel"

    def _is_face(self, free: Element, z: Floats) -> bool:
        """Whether a surface line stands for its face, as it does where its own direction cannot serve."""
        if free.normal is None:
            return False
        stops_z = "z" not in self.located and self._relation("face", free.normal, z) == "parallel"
        return (
            stops_z
            or is_planar(self.part, self.name)
            or self._relation("axis", free.direction, z) == "parallel"
        )

    def _face(self, z: Floats, normal: Floats) -> None:
        lie = self._relation("face", normal, z)
        if lie == "parallel":
            if "z" not in self.located:
                self._slide("z", z, self._plane(direction=z).point, z)
            return
        is_line = self.part.shape(self.name) == "line"
        if lie == "oblique":
            plane = self._oblique()
        else:
            plane = self._plane(direction=reject(normal, z)) if is_line else self._plane(perpendicular_to=z)
        if is_line:
            self._note_normal()
        clock = unit(reject(across(plane), z))
        self._set_clock(z, clock, measured=not is_line)
        self._slide("clock", clock, plane.point, across(plane))
        if lie == "oblique":
            self._slide("z", z, plane.point, across(plane))

    def _pin(self, z: Floats, point: Floats) -> None:
        """A centre, or an axis along z: z goes through it, or else turns towards it."""
        step = reject(point - self.origin, z)
        if "third" not in self.located:
            self.origin, self.has_axis = self.origin + step, True
            self.located |= {"clock", "third"}
        elif self._is_off(step):
            self.clock, self.clock_rank = unit(cross(z, step)), self.rank
            if self.part.measured:
                ends = np.vstack([self.origin, self.origin + step])
                self.levers.append(lever(self.name, ends, z[0], unit(step[0])))

    def _stop_sliding(self, z: Floats, clock: Floats) -> None:
        axes = {"z": z, "clock": clock, "third": cross(z, clock)}
        (which,) = axes.keys() - self.located
        free, kind, way = self.part.element(self.name), kind_of(self.part, self.name), axes[which]
        if kind == "point":
            self._slide(which, way, self._element().point, way)
        elif kind == "plane" or free.normal is not None:
            lie = self._relation("face", across(free), way)
            if lie == "parallel":
                self._slide(which, way, self._plane(direction=way).point, way)
            elif lie == "oblique":
                plane = self._oblique()
                self._slide(which, way, plane.point, across(plane))
        else:
            lies = {key: self._relation(key, free.direction, axis) for key, axis in axes.items()}
            if lies[which] == "parallel":
                return
            held = {"perpendicular_to": way} if lies[which] == "perpendicular" else {}
            held = next(({"direction": axes[key]} for key in axes if lies[key] == "parallel"), held)
            axis = self._element(**held)
            self._slide(which, way, axis.point, reject(way, axis.direction))

    def _slide(self, which: str, way: Floats, point: Floats, normal: Floats) -> None:
        """If the origin is still free along `way`, move it into the plane through `point`."""
        if which not in self.located:
            self.origin = self.origin + (dot(point - self.origin, normal) / dot(way, normal))[:, None] * way
            self.located.add(which)
            if which == "z":
                self.z_rank = self.rank

    def _set_clock(self, z: Floats, normal: Floats, measured: bool = True) -> None:
        self.clock, self.clock_rank = normal, self.rank
        if self.part.measured and measured:
            self.levers.append(lever(self.name, extent(self.part, self.name)[0], z[0], cross(z, normal)[0]))

    @property
    def _key(self) -> tuple[str, ...]:
        """Frames that start alike share their fits."""
        return self.datums[: self.rank + 1]

    def _element(self, **held: Floats) -> Element:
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
        if self.part.shape(self.name) == "line" and is_surface(self.part, self.name):
            return flat(self.part, self.name, "plane", self.tangent, self._key, **held)
        if self.part.shape(self.name) == "line":
            return Element.of("plane", self._element().point, unit(held["direction"]))
        return self._element(**held)

    def _oblique(self) -> Element:
        self.part.note(
            "datum-inclined",
            f"datum {self.name!r} is inclined to the datums before it, and is fitted at its own angle",
            subject=f"features.{self.name}",
        )
        return self._element()

    def _relation(self, use: str, first: Floats, second: Floats) -> Relation:
        return self.part.once(("lie", self._key, use), lambda: relation(first, second))

    def _is_off(self, step: Floats) -> bool:
        return self.part.once(
            ("off", self._key), lambda: bool(norm(step)[0] > nearness(self.part, self._key))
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
