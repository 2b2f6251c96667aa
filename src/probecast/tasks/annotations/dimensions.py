"""A model's dimensions as a task's characteristics."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from probecast.errors import InputError
from probecast.formats.cad.annotations import Dimension
from probecast.geometry.element import Element
from probecast.geometry.vectors import norm, reject
from probecast.shown_units import length_text
from probecast.tasks.annotations.features import Faces, FeatureTables, Table, is_parallel
from probecast.tasks.cad.scene import Unavailable
from probecast.tolerancing.limits import read_limits

# A drawing rounds its nominal, so the model may differ from it by this much: in mm or radians, and as a share.
_ROUNDED_LENGTH, _ROUNDED_ANGLE, _ROUNDED_SHARE = 0.13, 0.01, 0.002
_FACING = 0.5  # of the smaller wall's extent: walls that are further apart sideways have no two-point widths


def limits_of(dimension: Dimension) -> tuple[float, float] | None:
    """Its limits in mm or radians, also if it gives them as a tolerance class."""
    if dimension.limits is not None or dimension.fit_class is None or dimension.nominal is None:
        return None if dimension.is_basic else dimension.limits
    try:
        low, high = read_limits(f"{dimension.nominal:.6f} {dimension.fit_class}", "length", "mm")
    except InputError as error:
        raise Unavailable(error.cause) from None
    return -math.inf if low is None else low, math.inf if high is None else high


class Dimensions:
    def __init__(self, features: FeatureTables) -> None:
        self.features = features
        self.sizes: dict[str, tuple[float, float]] = {}  # the limits of size of each feature or mid-plane

    def tables(self, dimension: Dimension, name: str) -> dict[str, Table]:
        """Its characteristics by name: one, or one for each pair of features that it stands for."""
        sides = [self.features.faces_in(side) for side in dimension.sides]
        if not sides:
            raise Unavailable("the model does not say to which faces it belongs")
        faces = [face for side in sides for face in side]
        if dimension.type in ("diameter", "radius"):
            return {name: self._round_size(dimension, faces)}
        is_of_cones = "angle" in dimension.type and self._shapes(self.features.pieces(faces)) == {"cone"}
        if is_of_cones and (len(sides) == 1 or self.features.element(faces) is not None):
            return {name: self._cone_angle(dimension, faces)}
        if dimension.type not in ("width", "distance", "angle"):
            raise Unavailable(f"a dimension of the kind {dimension.type!r} is not evaluated")
        found = {
            self.features.on_faces(pair[0]): self._between(dimension, pair)
            for pair in self._pairs(sides, dimension)
        }
        return {name if len(found) == 1 else f"{name}.{own}": table for own, table in found.items()}

    def _shapes(self, pieces: Sequence[Faces]) -> set[str | None]:
        return {element.shape if (element := self.features.element(piece)) else None for piece in pieces}

    def _element(self, faces: Faces) -> Element:
        if (element := self.features.element(faces)) is None:
            raise Unavailable("it is taken on a free form, which has no size, centre or direction")
        return element

    def _round_size(self, dimension: Dimension, faces: Sequence[str]) -> Table:
        pieces = self.features.pieces(faces)
        if not self._shapes(pieces) <= {"cylinder", "sphere"}:
            raise Unavailable(
                f"its faces are not cylinders or spheres, which alone have one {dimension.type}"
            )
        times = 2 if dimension.type == "diameter" else 1
        for piece in pieces:
            _check_nominal(dimension, times * float(self._element(piece).radius[0]))
        names = [self.features.on_faces(piece) for piece in pieces]
        if (limits := limits_of(dimension)) is not None and np.isfinite(limits).all():
            self.sizes |= dict.fromkeys(names, (2 / times * limits[0], 2 / times * limits[1]))
        return {
            "type": dimension.type,
            **one_or_several(names),
            **self._limits(dimension),
            **_rules(dimension),
        }

    def _cone_angle(self, dimension: Dimension, faces: Sequence[str]) -> Table:
        pieces = self.features.pieces(faces)
        for piece in pieces:
            _check_nominal(dimension, float(self._element(piece).angle[0]))
        names = [self.features.on_faces(piece) for piece in pieces]
        return {"type": "cone-angle", **one_or_several(names), **self._limits(dimension)}

    def _pairs(self, sides: list[Faces], dimension: Dimension) -> Iterator[tuple[Faces, Faces]]:
        """The features between which it holds. Under "4X", each on one side goes with its nearest on the other."""
        features = self.features
        if len(sides) == 1:
            sides = features.shape.by_surface(sides[0])
        if len(sides) != 2:
            raise Unavailable(
                f"its faces lie on {len(sides)} surfaces, and it does not say between which two it holds"
            )
        walls = None if dimension.type == "angle" else features.opposite_walls([*sides[0], *sides[1]])
        if walls is not None and self._face_each_other(walls):
            yield walls
            return
        fewer, more = sorted((features.pieces(side) for side in reversed(sides)), key=len)
        for piece in more:
            centre = self._element(piece).point[0]
            other = min(fewer, key=lambda each: norm(self._element(each).point[0] - centre))
            if set(other) == set(piece):
                raise Unavailable("both of its ends are the same feature")
            yield piece, other

    def _face_each_other(self, walls: tuple[Faces, Faces]) -> bool:
        """Whether two opposite planes overlap, as seen along their normal, and so are a feature of size."""
        first, second = (self.features.shape.only(wall) for wall in walls)
        smaller, larger = sorted((first, second), key=lambda each: each.area)
        places = smaller.scattered(200, np.random.default_rng(0))[1].places
        opposite = larger.numbered[0].surface.feet(places).places
        return bool(np.mean(larger.nearest(opposite)[1] < 2 * larger.deflection) > _FACING)

    def _between(self, dimension: Dimension, pair: tuple[Faces, Faces]) -> Table:
        first, second = (self._element(faces) for faces in pair)
        names = [self.features.on_faces(faces) for faces in pair]
        table: Table = {"type": dimension.type, "features": names, **self._limits(dimension)}
        if dimension.type == "angle":
            return table | {"nominal": round(math.degrees(_drawn_angle(dimension, first, second)), 6)}
        walls = self.features.opposite_walls([*pair[0], *pair[1]])
        if walls is not None and self._face_each_other(walls):
            _check_nominal(dimension, _drawn_distance(first, second))
            if (limits := limits_of(dimension)) is not None and np.isfinite(limits).all():
                self.sizes[self.features.mid_plane(walls)] = limits
            return table | {"type": "width"} | _rules(dimension)
        if dimension.direction is not None and "plane" not in (first.shape, second.shape):
            _check_nominal(dimension, abs(float((second.point - first.point)[0] @ dimension.direction)))
            return table | {"type": "distance", "along": self.features.direction(dimension.direction)}
        _check_nominal(dimension, _drawn_distance(first, second))
        return table | {"type": "distance"}

    def _limits(self, dimension: Dimension) -> Table:
        if (limits := limits_of(dimension)) is None:
            return {}
        table: Table = {"limits": [self._number(dimension, end) for end in limits]}
        if dimension.nominal is not None:
            table["nominal_value"] = self._number(dimension, dimension.nominal)
        return table

    def _number(self, dimension: Dimension, value: float) -> float:
        """A length in the task's unit, or an angle in degrees."""
        if "angle" in dimension.type:
            return round(math.degrees(value), 7)
        return value if math.isinf(value) else self.features.length(value)


def one_or_several(names: Sequence[str]) -> Table:
    return {"feature": names[0]} if len(names) == 1 else {"features": list(names)}


def _rules(dimension: Dimension) -> Table:
    """The keys for a size's own modifiers."""
    if dimension.criterion is not None:
        return {"criterion": dimension.criterion}
    return (
        {} if dimension.envelope is None or dimension.type == "radius" else {"envelope": dimension.envelope}
    )


def _drawn_distance(first: Element, second: Element) -> float:
    """The distance between two of the model's planes, axes or centres."""
    step = (second.point - first.point)[0]
    planes = [each.direction[0] for each in (first, second) if each.shape == "plane"]
    axes = [each.direction[0] for each in (first, second) if each.shape in ("cylinder", "cone")]
    if planes:
        is_level = all(is_parallel(planes[0], each) for each in planes) and all(
            abs(planes[0] @ each) < 1e-4 for each in axes
        )
        if not is_level:
            raise Unavailable("its features are not parallel, so they have no one distance")
        return abs(float(step @ planes[0]))
    if len(axes) == 2 and not is_parallel(*axes):
        normal = np.cross(*axes)
        return abs(float(step @ normal / norm(normal)))
    return float(norm(reject(step, axes[0]) if axes else step))


def _drawn_angle(dimension: Dimension, first: Element, second: Element) -> float:
    """Of the angle between two of the model's features and its supplement, the one that the dimension means."""
    angle = math.acos(min(1.0, abs(float(first.direction[0] @ second.direction[0]))))
    if (first.shape == "plane") != (second.shape == "plane"):
        angle = math.pi / 2 - angle
    half = (first.angle[0] + second.angle[0]) / 2
    choices = [
        each + side * half for each in (angle, math.pi - angle) for side in ((0, 1, -1) if half else (0,))
    ]
    stated = _stated(dimension)
    nearest = angle if stated is None else min(choices, key=lambda each: abs(each - stated))
    _check_nominal(dimension, nearest)
    return float(nearest)


def _stated(dimension: Dimension) -> float | None:
    ends = [end for end in dimension.limits or () if math.isfinite(end)]
    return sum(ends) / 2 if dimension.nominal is None and len(ends) == 2 else dimension.nominal


def _check_nominal(dimension: Dimension, drawn: float) -> None:
    """Refuse a dimension that the faces do not have: it then means something else than we would evaluate."""
    stated, is_angle = _stated(dimension), "angle" in dimension.type
    low, high = dimension.limits or (math.inf, -math.inf)
    if stated is None or low <= drawn <= high:
        return
    if abs(stated - drawn) > max(_ROUNDED_ANGLE if is_angle else _ROUNDED_LENGTH, _ROUNDED_SHARE * drawn):
        own, said = (
            f"{math.degrees(each):.5g}°" if is_angle else length_text(each, ".6g") for each in (drawn, stated)
        )
        raise Unavailable(f"it says {said}, but the faces that it points to give {own}")
