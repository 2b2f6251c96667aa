"""What is known of a feature whose points were not seen, and the cautious assumptions for the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.patch import KINDS, Patch, axes_about
from probecast.geometry.patterns import Pattern
from probecast.geometry.vectors import norm, reject, unit
from probecast.results.sampling import Origin, SamplingFact
from probecast.shown_units import length_text, point_text
from probecast.tolerancing.feature import Side
from probecast.tolerancing.surface import ROUND

# About the fewest points that a program takes where it reports a form.
ASSUMED_COUNTS: dict[Shape, int] = {
    "point": 1, "line": 3, "plane": 5, "circle": 4, "sphere": 5, "cylinder": 8, "cone": 8,
}  # fmt: skip
WALLS = ("cylinder", "cone")
# A short datum has a long lever. So a face or an edge is taken to span half of the part's features, and a wall to
# be half as long as it is wide.
_SHARE_OF_PART, _SHARE_OF_DIAMETER = 0.5, 0.5
_SHORTEST_SIDE = 10.0  # mm
_PARTIAL_ARC = (0.0, math.pi / 2)  # the arc of a rounded corner
_CIRCLES = 2  # on a wall: the fewest, and they cannot see a barrel
_TO_APEX = 0.5  # an assumed cone reaches at most this share of the way from its middle to its apex
_ACROSS = 0.5  # the least sine between a direction and a normal, for the one to lie in the plane of the other


@dataclass(frozen=True, kw_only=True)
class Known:
    """What one source says of a feature, in millimetres and radians. What it does not say is None."""

    shape: Shape | None = None
    centre: Floats | None = None  # the middle of the feature
    axis: Floats | None = None  # of a round feature; out of the material for a point, a line or a plane
    along: Floats | None = None  # a line's direction, that of a plane's length, or the zero of an arc
    diameter: float | None = None
    length: float | None = None
    width: float | None = None
    angle: float | None = None  # a cone's full angle
    arc: tuple[float, float] | None = None  # a whole turn says that it goes all round
    is_partial: bool | None = None  # whether it is only a part of a round surface
    cap: float | None = None
    side: Side | None = None
    count: int | None = None
    pattern: Pattern | None = None  # with its count
    form: float | None = None  # peak to valley


class Outline:
    """A feature's surface and sampling, from the first of its `sources` that gives each fact, or else assumed.

    `places` (n, 3) are those of all the part's features, which show how large a face may be.
    """

    def __init__(self, sources: Sequence[tuple[Origin, Known]], places: Floats) -> None:
        self._sources, self._places = sources, places
        self.facts: dict[str, SamplingFact] = {}
        self.shape: Shape = self._required("shape", "shape")
        self.side: Side | None = None
        self.patch = self._patch()
        self.pattern = self._pattern()

    def first(self, key: str) -> tuple[Any, Origin]:
        """A field of `Known` and where it comes from; None if it has to be assumed."""
        given = ((getattr(known, key), origin) for origin, known in self._sources)
        return next(((value, origin) for value, origin in given if value is not None), (None, "assumed"))

    def state(self, key: str, value: Any, origin: Origin, text: str) -> None:
        self.facts[key] = SamplingFact(value=value, origin=origin, text=text)

    def _required(self, key: str, words: str) -> Any:
        if (value := self.first(key)[0]) is None:
            raise InputError(f"the file does not give its {words}; give that in `geometry` or `sampling`")
        return value

    def _patch(self) -> Patch:
        centre = self._required("centre", "place")
        self.state("place", tuple(centre.tolist()), self.first("centre")[1], point_text(centre))
        axes = self._axes()
        if self.shape not in ROUND:
            return Patch(shape=self.shape, centre=centre, axes=axes, **self._sides(axes))
        diameter = self._required("diameter", "diameter")
        if not diameter > 0:
            raise InputError("its diameter is not above zero")
        self.state("diameter", diameter, self.first("diameter")[1], length_text(diameter, ".5g"))
        angle = self._required("angle", "angle") if self.shape == "cone" else 0.0
        reach = self._cap() if self.shape == "sphere" else self._arc() | self._length(diameter, angle)
        side, origin = self.first("side")
        self.side = side or "inner"
        self.state("side", self.side, origin, str(self.side))
        return Patch(shape=self.shape, centre=centre, axes=axes, radius=diameter / 2, angle=angle, **reach)

    def _axes(self) -> Floats:
        axis, along = self.first("axis")[0], self.first("along")[0]
        if self.shape == "line":
            along = self._required("along", "direction")
            has_normal = axis is not None and norm(reject(axis, along)) > _ACROSS
            return axes_about(unit(reject(axis, along)) if has_normal else axes_about(along)[0], along)
        if self.shape in ("point", "sphere") and axis is None:
            return np.eye(3)
        axis = self._required("axis", "direction")
        return axes_about(axis, along if along is not None and norm(reject(along, axis)) > _ACROSS else None)

    @property
    def normal(self) -> Floats | None:
        """The feature's key `normal`. A point or a line has one only if a source says where its material is."""
        axis = self.first("axis")[0]
        if self.shape == "sphere" or axis is None or abs(axis @ self.patch.axes[2]) <= _ACROSS:
            return None
        return np.asarray(self.patch.axes[2])

    def _sides(self, axes: Floats) -> dict[str, Any]:
        """The length of a line, or the length and width of a plane."""
        keys = {"line": ("length",), "plane": ("length", "width")}.get(self.shape, ())
        if not keys:
            return {}
        spans = np.ptp(self._places @ axes.T, axis=0) if len(self._places) else np.zeros(3)
        sides, origins = {}, []
        for key, span in zip(keys, spans, strict=False):
            size, origin = self.first(key)
            sides[key] = size or max(_SHARE_OF_PART * float(span), _SHORTEST_SIDE)
            origins.append(origin if size else "assumed")
        text = " × ".join(length_text(size) for size in sides.values())
        self.state("extent", tuple(sides.values()), "assumed" if "assumed" in origins else origins[0], text)
        return sides

    def _length(self, diameter: float, angle: float) -> dict[str, Any]:
        if self.shape not in WALLS:
            return {}
        length, origin = self.first("length")
        to_apex = diameter / 2 / math.tan(angle / 2) if angle else math.inf
        if not length:
            length, origin = min(_SHARE_OF_DIAMETER * diameter, 2 * _TO_APEX * to_apex), "assumed"
        if length / 2 >= to_apex:
            raise InputError("the cone reaches its apex; its diameter is taken halfway along its length")
        self.state("extent", (length,), origin, length_text(length))
        return {"length": length}

    def _arc(self) -> dict[str, Any]:
        arc, origin = self.first("arc")
        if arc is None:
            arc = _PARTIAL_ARC if self.first("is_partial")[0] else (0.0, math.tau)
        degrees = round(math.degrees(arc[1] - arc[0]), 6)
        self.state("arc", min(degrees, 360.0), origin, "all round" if degrees >= 360 else f"{degrees:.4g}°")
        return {} if degrees >= 360 else {"arc": arc}

    def _cap(self) -> dict[str, Any]:
        cap, origin = self.first("cap")
        cap = cap or (math.pi / 4 if self.first("is_partial")[0] else math.pi / 2)
        self.state("arc", math.degrees(cap), origin, f"up to {math.degrees(cap):.4g}° from its pole")
        return {"cap": cap}

    def _pattern(self) -> Pattern:
        """The pattern of the first source that gives one or a count. A count alone gets the usual layout."""
        assumed: tuple[Origin, Known] = ("assumed", Known())
        origin, known = next((each for each in self._sources if each[1].pattern or each[1].count), assumed)
        if self.shape == "point":  # repeats would only make its U smaller
            return Pattern("even", (1,))
        pattern = known.pattern or self._usual(known.count or ASSUMED_COUNTS[self.shape])
        count = known.count or len(self.patch.points(pattern))
        self.state("count", count, origin, str(count))
        self.state("layout", str(pattern), origin if known.pattern else "assumed", self._in_words(pattern))
        return pattern

    def _usual(self, count: int) -> Pattern:
        if self.shape in WALLS and count // _CIRCLES * _CIRCLES >= FEWEST_POINTS[self.shape]:
            return Pattern("grid", (count // _CIRCLES, _CIRCLES))
        if self.shape == "plane" and count == 4:
            return Pattern("grid", (2, 2))
        return Pattern(KINDS[self.shape][0], (count,))

    def _in_words(self, pattern: Pattern) -> str:
        if pattern.kind == "grid" and self.shape in WALLS:
            return f"{pattern.counts[1]} circles of {pattern.counts[0]}"
        return "evenly spread" if pattern.kind in ("even", "low-discrepancy") else str(pattern)
