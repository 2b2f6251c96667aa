"""A datum frame as it lies on the model, and on the measured part.

The same datums are set up on the model's own surfaces. A nominal point's coordinates in that frame are those that
the measured point should have in the measured frame.
"""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import norm, reject
from probecast.schema import Rules, Vector
from probecast.tasks.cad.scene import Scene, Unavailable
from probecast.tolerancing.constructions.centres import ThroughCentres
from probecast.tolerancing.constructions.pattern import FeaturePattern
from probecast.tolerancing.datums import DatumSystem, Frame, datum_frame
from probecast.tolerancing.datums.drawn_axes import axes_along, nearest_axes
from probecast.tolerancing.datums.frame import FrameDefinition
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import part_of_surfaces
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.situation import kind_of
from probecast.tolerancing.surface import Surface, prepare_surface

_DECIMALS = 7  # what is rounded away is the noise of fitting perfect points
_ROUNDED_COMPONENT = 1e-6  # files round their unit vectors, so a smaller component is meant to be zero
_ON_AXIS = 1e-3  # mm: a datum that is drawn nearer to the earlier ones has no distance from them
_SAME_KEYS = ("oriented", "located", "names", "planes")  # of the frames on the model and on the part
_TARGET_ROUNDS = 3  # each one shrinks a target's misplacement by the slope of its face


@dataclass(frozen=True)
class DrawnFrame:
    """A datum frame on the perfect part. That lies in the points' coordinates, where the alignment has put it."""

    frame: Frame
    axes: tuple[Vector, ...]  # its x, y and z, which are named after the nearest of the model's

    def coordinates(self, points: Floats) -> Floats:
        """The coordinates (n, 3) of points in it, in the order x, y, z of a table."""
        own = self.frame.definition.to_drawing(self.frame.coordinates(points[None])[0])
        return own.round(_DECIMALS) + 0.0  # the sum makes -0.0 into 0.0

    def components(self, directions: Floats) -> Floats:
        own = self.frame.definition.to_drawing(directions @ self.frame.axes[0].T)
        return np.where(np.abs(own) < _ROUNDED_COMPONENT, 0.0, own)


class Frames:
    """Sets datum frames up, and gives the `features` what they need to serve as datums."""

    def __init__(self, scene: Scene, features: dict[str, Feature | Construction]) -> None:
        self.scene, self.features = scene, features
        self._perfect: dict[str, Surface] = {}
        self._drawn: dict[tuple[str, ...], DrawnFrame] = {}
        self._distances: dict[str, float] = {}

    def surfaces_of(self, names: tuple[str, ...]) -> list[str]:
        """The features with points of their own that these are, or are constructed from."""
        return [
            name for name in dependencies(names, self.features) if isinstance(self.features[name], Feature)
        ]

    def perfect_part(self, names: tuple[str, ...]) -> Part:
        """These features as the model has them."""
        for name in dependencies(names, self.features):
            feature = self.features[name]
            if isinstance(feature, Feature) and name not in self._perfect:
                if name not in self.scene.tables:
                    raise InputError(
                        f"feature {name!r} names no `faces`, so the model cannot give this nominal"
                    )
                self._perfect[name] = _prepared(name, self.scene.perfect(name, feature))
        return self._part(names, self._perfect)

    def drawn(self, datums: tuple[str, ...]) -> DrawnFrame:
        if not datums:  # the points' own coordinates
            own = Transform(np.zeros((1, 3)), np.eye(3)[None])
            return DrawnFrame(Frame(own, FrameDefinition()), _rows(self.scene.pose.axes))
        if datums not in self._drawn:
            try:
                axes = self._place_pattern(datums) or self._named_after_model(datums)
                self._drawn[datums] = DrawnFrame(self._frame(self.perfect_part(datums), datums, axes), axes)
            except InputError as error:
                raise Unavailable(str(error)) from None
        return self._drawn[datums]

    def pose_by(self, datums: tuple[str, ...]) -> Transform:
        """The model (inner) in the points' coordinates (outer), if these datums of both are laid on each other."""
        drawn, pose = self.drawn(datums), self.scene.pose
        if self.scene.cloud is None or not datums:
            return pose
        needed = {name: self.features[name] for name in dependencies(datums, self.features)}
        surfaces = {name: _prepared(name, each) for name, each in needed.items() if isinstance(each, Feature)}
        try:
            measured = self._frame(self._part(datums, surfaces), datums, drawn.axes)
        except InputError as error:
            raise Unavailable(str(error)) from None
        if any(
            getattr(measured.definition, key) != getattr(drawn.frame.definition, key) for key in _SAME_KEYS
        ):
            raise Unavailable(
                f"the datums {' | '.join(datums)} give another frame on the part than on the model"
            )
        origin = measured.transform.to_outer(drawn.frame.coordinates(pose.origin[None, None]))[0, 0]
        return Transform(origin, pose.axes @ drawn.frame.axes[0].T @ measured.axes[0])

    def settle_targets(self, datums: tuple[str, ...], done: set[str]) -> None:
        """Put point targets where the frame that they make has them. On a sloping face, that changes the frame."""
        tables = self.scene.tables
        needed = [name for name in dependencies(datums, self.features) if name in tables and name not in done]
        targets = [name for name in needed if tables[name].at is not None]
        pairs = [
            each.references
            for each in self.features.values()
            if isinstance(each, ThroughCentres) and each.gives == "point"
        ]
        partners = {
            one: other
            for pair in pairs
            if len(pair) == 2 and set(pair) <= set(targets)
            for one, other in (pair, pair[::-1])
        }
        for _ in range(_TARGET_ROUNDS if targets and self.scene.cloud is not None else 0):
            pose = self.pose_by(datums)
            for name in targets:
                feature = self.features[name]
                assert isinstance(feature, Feature)
                self.features[name] = self.scene.slid_to_target(name, feature, pose, partners.get(name))
        done.update(targets)

    def state_distance(self, name: str, datums: tuple[str, ...]) -> None:
        """Give a datum with a material modifier its drawn distance from the datums before it."""
        feature, part, drawn = self.features[name], self.perfect_part(datums), self.drawn(datums)
        if isinstance(feature, FeaturePattern) or (feature.size.distance and name not in self._distances):
            return
        element, frame = part.element(name), drawn.frame
        offset = np.where(frame.definition.located, frame.coordinates(element.point[:, None])[0, 0], 0.0)
        if element.shape != "sphere":
            direction = frame.components(element.direction)[0]
            across = reject(offset, direction)
            offset = offset - across if kind_of(part, name) == "plane" else across
        if (distance := round(float(norm(offset)), _DECIMALS)) > _ON_AXIS:
            if abs(self._distances.setdefault(name, distance) - distance) > _ON_AXIS:
                raise Unavailable(
                    f"datum {name!r} has another distance in an earlier frame, and can have only one"
                )
            self.features[name] = replace(feature, size=replace(feature.size, distance=distance))

    def _named_after_model(self, datums: tuple[str, ...]) -> tuple[Vector, ...]:
        return _rows(nearest_axes(self._frame(self.perfect_part(datums), datums, None), self.scene.pose.axes))

    def _place_pattern(self, datums: tuple[str, ...]) -> tuple[Vector, ...] | None:
        """Give a pattern among the datums its members' places. Returns their axes, or None if there is no pattern."""
        for rank, name in enumerate(datums):
            pattern = self.features[name]
            if not isinstance(pattern, FeaturePattern):
                continue
            part = self.perfect_part(datums[: rank + 1])
            axes = axes_along(part.element(name).direction[0], self.scene.pose.axes)
            centres = part.points(name)[0]
            # After a central axis the pattern only stops the rotation, and its places count from that axis.
            central = [each for each in datums[:rank] if kind_of(part, each) != "plane"]
            origin = part.element(central[0]).point[0] if central else centres.mean(axis=0)
            places = tuple((x, y) for x, y in ((centres - origin) @ axes[:2].T).round(_DECIMALS).tolist())
            if pattern.places and not np.allclose(pattern.places, places, rtol=0, atol=_ON_AXIS):
                raise InputError(f"the `nominals` of datum {name!r} are not those of the model in this frame")
            self.features[name] = replace(pattern, places=places)
            return _rows(axes)
        return None

    def _part(self, names: tuple[str, ...], surfaces: dict[str, Surface]) -> Part:
        needed = {name: self.features[name] for name in dependencies(names, self.features)}
        return part_of_surfaces(
            {name: surfaces[name] for name, each in needed.items() if isinstance(each, Feature)},
            {name: each for name, each in needed.items() if not isinstance(each, Feature)},
        )

    def _frame(self, part: Part, datums: tuple[str, ...], axes: tuple[Vector, ...] | None) -> Frame:
        rules = Rules(self.scene.context.rules.standard, axes=axes)
        return datum_frame(part, replace(DatumSystem.by_least_squares(datums), rules=rules))


def _prepared(name: str, feature: Feature) -> Surface:
    try:
        return prepare_surface(feature)
    except InputError as error:
        raise Unavailable(f"feature {name!r}: {error}") from None


def _rows(axes: Floats) -> tuple[Vector, ...]:
    return tuple((x, y, z) for x, y, z in axes.tolist())
