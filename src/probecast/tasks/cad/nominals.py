"""What a characteristic leaves to the model: its nominal places, directions and angles."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.cad.regions import element_of
from probecast.errors import InputError, located
from probecast.geometry.osculating import Osculating
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import norm
from probecast.schema import Direction, Position, Table, Vector, parse
from probecast.tasks.cad.frames import DrawnFrame, Frames
from probecast.tasks.cad.profile_faces import ProfileFaces, fitted_pose
from probecast.tasks.cad.scene import Unavailable
from probecast.tolerancing.datums.system import read_datum
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.nominal_places import AXES
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.related import as_names
from probecast.tolerancing.situation import kind_of, relation

Keys = dict[str, Any]

_OF_AXIS = ("position", "parallelism", "perpendicularity", "angularity", "coaxiality", "concentricity")
_SAME_LENGTH = 1e-3  # mm


class _Directed(Table):
    """The keys that a task on a model gives in the model's coordinates."""

    along: Direction | None = None
    across: Direction | None = None
    section: Direction | None = None
    ends: tuple[Position, Position] | None = None


@dataclass(frozen=True)
class Completed:
    """A characteristic's table with its nominals, and what goes with them."""

    table: Keys
    axes: tuple[Vector, ...] | None = None  # in which they are given
    profile: tuple[ProfileFaces, Osculating] | None = None  # its faces, and their curvature at its points


def datums_of(table: Mapping[str, Any], features: Mapping[str, Any]) -> list[tuple[str, bool]]:
    """The features that a characteristic's table names as datums, each with whether it has a modifier."""
    given = as_names(table.get("datums", ()))
    texts = [text for text in given if isinstance(text, str)] if isinstance(given, list | tuple) else []
    return [(name, modifier is not None) for name, modifier in (read_datum(text, features) for text in texts)]


def own_features(table: Mapping[str, Any], members: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """The features that a characteristic's table is about. A pattern's name stands for its members."""
    given = table.get("features", table.get("feature"))
    if isinstance(given, str):
        return members.get(given) or (given,)
    return tuple(name for name in given if isinstance(name, str)) if isinstance(given, list | tuple) else ()


class Nominals:
    """Completes one characteristic's table."""

    def __init__(self, table: Mapping[str, Any], frames: Frames) -> None:
        self.frames, self.scene, context = frames, frames.scene, frames.scene.context
        self.table, self.own = dict(table), own_features(table, context.features)
        self.modified = datums_of(table, context.features)
        self.datums = tuple(name for name, _ in self.modified)
        self.directed = parse(
            _Directed, {key: table[key] for key in _Directed.model_fields if key in table}, context
        )
        self.profile: tuple[ProfileFaces, Osculating] | None = None

    def completed(self) -> Completed:
        kind, pose = self.table["type"], self.scene.pose
        is_on_model = all(
            name in self.scene.tables for name in self.frames.surfaces_of((*self.own, *self.datums))
        )
        if self.directed.along is not None:
            self.table["along"] = pose.directions_to_outer(np.array(self.directed.along)).tolist()
        if self.directed.ends is not None:
            self.table["ends"] = [_lengths(end) for end in pose.to_outer(np.array(self.directed.ends))]
        steps: dict[str, Callable[[], None]] = {
            "position": self._position,
            "profile": self._profile,
            "line-profile": self._profile,
            "angularity": self._angle,
        }
        if self.own and kind in steps and self.table.keys().isdisjoint({"nominal", "nominals", "angle"}):
            steps[kind]()
        elif self.directed.across is not None:
            raise InputError(
                "this goes with a nominal that the model gives; leave one of them out", key="across"
            )
        if not (is_on_model and self.own):
            return Completed(self.table, self.scene.context.rules.axes)
        if kind in _OF_AXIS and self.table.keys().isdisjoint({"length", "ends", "projected"}):
            self._extent()
        for name in (name for name, has_modifier in self.modified[1:] if has_modifier):
            self.frames.state_distance(name, self.datums)
        return Completed(self.table, self.drawn.axes, self.profile)

    @property
    def drawn(self) -> DrawnFrame:
        return self.frames.drawn(self.datums)

    def _position(self) -> None:
        if not self.datums and len(self.own) < 2:
            raise Unavailable("a single feature has no position without datums")
        zones = [self._zone(name) for name in self.own]
        if len({limited for _, _, limited in zones}) == 1 and zones[0][2]:
            places = [{AXES[axis]: _length(place[axis]) for axis in limited} for place, _, limited in zones]
        elif self.directed.across is not None:
            raise Unavailable(
                "a zone of two planes that is inclined to the datums is not supported for an axis"
            )
        else:
            places = [dict(zip(AXES, _lengths(place), strict=True)) for place, _, _ in zones]
            directions = [direction.tolist() for _, direction, _ in zones]
            if not all(map(any, directions)):
                raise Unavailable("some of its features have a centre, and others a direction")
            self.table |= {"directions": directions} if len(zones) > 1 else {"direction": directions[0]}
        if len(places) > 1:
            self.table["nominals"] = places
        else:
            self.table.pop("features", None)
            self.table |= {"feature": self.own[0], "nominal": places[0]}

    def _zone(self, name: str) -> tuple[Floats, Floats, tuple[int, ...]]:
        """A feature's place and direction in the frame, and the axes that its zone limits; none if it is inclined."""
        part = self.frames.perfect_part((name,))
        element, pose = part.element(name), self.scene.pose
        # A pattern without datums is fitted freely, so the model's own coordinates serve.
        to_places = self.drawn.coordinates if self.datums else pose.to_inner
        to_components = (
            self.drawn.components if self.datums else lambda each: pose.directions_to_inner(each).round(7)
        )
        place, is_flat = (
            to_places(element.point)[0],
            kind_of(part, name) == "plane" or element.normal is not None,
        )
        if self.directed.across is not None:
            stated = pose.directions_to_outer(np.array([self.directed.across]))
            if is_flat and relation(stated, across(element)) != "parallel":
                raise InputError(f"the zone of plane {name!r} lies along that plane", key="across")
            direction, is_flat = to_components(across(element) if is_flat else stated)[0], True
        elif element.shape in ("point", "sphere"):
            return place, np.zeros(3), (0, 1, 2)
        else:
            direction = to_components(across(element))[0]
        is_inclined = np.count_nonzero(direction) > 1
        return (
            place,
            direction,
            () if is_inclined else tuple(np.flatnonzero((direction != 0) == is_flat).tolist()),
        )

    def _extent(self) -> None:
        """A toleranced axis reaches over all of its faces, and not only as far as they were probed."""
        ends = [self._ends_of(name) for name in self.own]
        found = [each for each in ends if each is not None]
        if len(found) < len(ends):
            return
        lengths = [float(norm(each[1] - each[0])) for each in found]
        if len(found) == 1:
            self.table["ends"] = [_lengths(end) for end in self.scene.pose.to_outer(found[0])]
        elif np.ptp(lengths) < _SAME_LENGTH:
            self.table["length"] = _length(max(lengths))
        else:
            text = "the features toleranced with it differ in length, so each axis counts only as far as it is probed"
            self.scene.context.messages.warn("axis-as-probed", text, feature=self.own[0])

    def _ends_of(self, name: str) -> Floats | None:
        """The ends (2, 3) of a cylinder's or cone's axis, in the model's coordinates; None for any other feature."""
        feature = self.frames.features[name]
        if not isinstance(feature, Feature) or feature.shape not in ("cylinder", "cone"):
            return None
        faces = self.scene.faces_of(name)
        if (element := element_of(faces)) is None or self.scene.tables[name].within is not None:
            return None
        heights = (faces.corners.reshape(-1, 3) - element.point[0]) @ element.direction[0]
        ends: Floats = element.point[0] + np.outer([heights.min(), heights.max()], element.direction[0])
        return ends

    def _angle(self) -> None:
        """The drawn angle to the primary datum."""
        if not self.datums:
            return
        part, angles = self.frames.perfect_part(self.own), []
        for name in self.own:
            direction = self.drawn.frame.components(part.element(name).direction)[0]
            tilt = math.degrees(math.atan2(math.hypot(*direction[:2]), abs(direction[2])))
            angles.append(tilt if kind_of(part, name) == self.drawn.frame.definition.primary else 90 - tilt)
        if np.ptp(angles) > 1e-5:
            raise Unavailable("its features lie at different angles to the datum")
        self.table["angle"] = round(angles[0], 8)

    def _profile(self) -> None:
        """Each point's foot on the exact faces, once the part's datums lie on the model's."""
        name = self.own[0]
        feature = self.frames.features[name]
        if len(self.own) > 1 or name not in self.scene.tables or not isinstance(feature, Feature):
            raise InputError("a profile takes one feature that names its `faces`, or else its own `nominal`")
        faces, pose = self.scene.faces_of(name), self.frames.pose_by(self.datums)
        if not self.datums and not feature.perfect and self.table.get("best_fit") is not False:
            pose = fitted_pose(faces, feature, pose)
        frame, placed = self.drawn.frame, self.scene.pose
        in_frame = Transform(
            self.drawn.coordinates(placed.origin[None])[0],
            frame.definition.to_drawing(placed.axes @ frame.axes[0].T),
        )
        nominal, points = ProfileFaces(faces, in_frame), pose.to_inner(feature.points)
        self.table["nominal"], curvature = nominal.nominal_at(points)
        if not np.isfinite(self.table["nominal"]).all():
            raise Unavailable("its surface has no normal at one of the points")
        self.profile = nominal, curvature
        if any(face.surface.kind == "mesh" for face in faces.numbered):
            self.frames.features[name] = replace(feature, faceting=faces.feet(points).faceting)
        if self.table["type"] == "line-profile":
            self.table["section"] = self._section(self.table["nominal"][:, 3:], in_frame.axes).tolist()

    def _section(self, normals: Floats, turn: Floats) -> Floats:
        """The normal of a line profile's sections: as given, or else the direction in which its faces are straight."""
        if self.directed.section is not None:
            section: Floats = np.array(self.directed.section) @ turn
            return section
        squares, directions = np.linalg.eigh(normals.T @ normals / len(normals))
        is_held = all(map(self.drawn.frame.definition.fixes, range(3))) and bool(self.datums)
        # A plane is straight in every direction, which makes no difference only where its sections cannot move.
        if squares[0] > 1e-9 or (squares[1] < 1e-9 and not is_held):
            raise Unavailable("the direction of its sections is not known; give their normal as `section`")
        straight: Floats = directions[:, 0]
        return straight


def _length(value: float) -> str:
    """A length with its unit, since a bare one would be in the task's."""
    return f"{float(value)!r} mm"


def _lengths(values: Floats) -> list[str]:
    return [_length(value) for value in values]


def completed(table: Mapping[str, Any], frames: Frames, place: str) -> Completed:
    with located(place):
        return Nominals(table, frames).completed()
