"""A feature given by its nominal shape and a sampling plan, before anything is measured."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from probecast.errors import InputError, located
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.patch import KINDS, MAX_POINTS, Patch, axes_about
from probecast.geometry.patterns import Access, Kind, Obstacle, Pattern
from probecast.geometry.vectors import reject, unit
from probecast.instruments.instrument import Instrument
from probecast.schema import (
    Angle,
    Direction,
    Length,
    NotNegative,
    Position,
    Positive,
    ReadContext,
    Table,
    as_list,
)
from probecast.tasks.features.point_list import SurfaceTable
from probecast.tolerancing.feature import Feature, sampled

_Extent = Annotated[Length, Positive]
_Count = Annotated[int, Field(ge=1, le=MAX_POINTS, strict=True)]
_X, _Z = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)
_FEW = 16  # so few points may lie on a second cylinder or cone
_SAME_AXIS = 0.999  # the least cosine between the fitted and the nominal axis
_NEARLY_VERTICAL = 0.99  # from this cosine with z on, a line takes its normal from x instead
_RIGHT_ANGLE = 1e-3  # the largest cosine between directions that are given as perpendicular
_ROUNDED_ANGLE = 1e-9  # radians that the conversion from degrees may add or lose
_SMALLEST = 1e-9  # of the distance from the origin; less is lost in rounding

# The keys that each shape needs, and those that it may have.
KEYS: dict[Shape, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "point": ((), ("normal",)),
    "line": (("length",), ("direction", "normal")),
    "plane": (("length", "width"), ("direction", "normal")),
    "circle": (("diameter",), ("normal", "arc")),
    "sphere": (("diameter",), ("direction", "cap")),
    "cylinder": (("diameter", "length"), ("direction", "arc")),
    "cone": (("diameter", "length", "angle"), ("direction", "arc")),
}
# The keys of each pattern that does not take just `points`.
_PATTERN_KEYS: dict[Kind, set[str]] = {
    "iso-10360": set(),
    "raster": {"pitch"},
    "helix": {"points", "turns"},
    "rings": {"points", "about"},
}


class Avoided(Table):
    """A circle or a rectangle in which nothing is probed, all along an axis."""

    centre: Position
    axis: Direction = _Z
    diameter: _Extent | None = None
    length: _Extent | None = None
    width: _Extent | None = None
    direction: Direction | None = Field(None, description="Of a rectangle's length")
    outside: bool = Field(False, description="Whether it is what lies outside that is avoided")

    @model_validator(mode="after")
    def _is_circle_or_rectangle(self) -> Self:
        if any(bool(each) == bool(self.diameter) for each in (self.length, self.width, self.direction)):
            raise InputError("give a diameter, or else a length, a width and the length's direction")
        if self.direction and abs(np.dot(self.axis, self.direction)) > _RIGHT_ANGLE:
            raise InputError("direction must be at right angles to axis, which is [0, 0, 1] by default")
        return self

    def obstacle(self) -> Obstacle:
        return Obstacle(**{key: value for key, value in self if value is not None})


class Sampling(Table):
    pattern: Kind | None = Field(None, description="By default it follows from the shape and the other keys")
    points: (
        Annotated[
            tuple[_Count, ...],
            Field(min_length=1, max_length=2),
            BeforeValidator(as_list, json_schema_input_type=int | tuple[int, int]),
        ]
        | None
    ) = Field(None, description="A count; for a grid, the points of a row and the number of rows")
    turns: float | None = Field(None, gt=0, le=MAX_POINTS, description="Of a helix")
    pitch: _Extent | None = Field(None, description="Of a raster, in x and y")
    about: Position | None = Field(None, description="Of rings on a model's face: a place on their axis")
    margin: Annotated[Length, NotNegative] | None = Field(None, description="Kept from the feature's edges")
    avoid: tuple[Avoided, ...] = Field((), description="Holes and the like, whose points are left out")

    def on(self, shape: Shape, *, on_model: bool = False) -> Pattern:
        """The pattern that these keys give on a shape. On a model's faces, a mere count is spread over them."""
        counts = self.points or ()
        kind = self.pattern or self._implied_pattern(shape)
        if on_model and self.pattern is None and kind == KINDS[shape][0]:
            kind = "spread"
        of_model = ("spread", "rings") if shape == "plane" else ("spread",)
        if kind not in KINDS[shape] and not (on_model and kind in of_model):
            raise InputError(f"a {shape} takes the pattern {' or '.join(KINDS[shape])}, not {kind}")
        needed = _PATTERN_KEYS.get(kind, {"points"})
        given = {key for key, value in self if value is not None} - {"pattern", "margin", "avoid"}
        if wrong := sorted(needed ^ given):
            raise InputError(f"the pattern {kind} {'needs' if wrong[0] in needed else 'takes no'} {wrong[0]}")
        if counts and (len(counts) == 2) != (kind in ("grid", "rings")):
            raise InputError("a grid takes points = [in a row, rows], and any other pattern one count")
        if math.prod(counts) > MAX_POINTS:
            raise InputError(f"{math.prod(counts):,} points are more than the limit of {MAX_POINTS:,}")
        access = Access(self.margin, tuple(each.obstacle() for each in self.avoid))
        return Pattern(
            kind, counts, self.turns or 0.0, self.pitch or 0.0, self.about or (0.0, 0.0, 0.0), access
        )

    def _implied_pattern(self, shape: Shape) -> Kind:
        if self.points and len(self.points) == 2:
            return "grid"
        if self.pitch:
            return "raster"
        return "helix" if self.turns else KINDS[shape][0]


def _as_table(value: Any) -> Any:
    """The keys of a sampling that may be given as only a pattern's name or a count."""
    if isinstance(value, Mapping | Sampling):
        return value
    return {"pattern" if isinstance(value, str) else "points": value}


GivenSampling = Annotated[
    Sampling, BeforeValidator(_as_table, json_schema_input_type=Sampling | int | tuple[int, int] | Kind)
]


def _check_determined(feature: Feature, patch: Patch) -> None:
    """Refuse points that also lie on another cylinder or cone, which the fit finds instead."""
    if patch.shape in ("cylinder", "cone") and len(feature.points) <= _FEW:
        found = fit(patch.shape, feature.points[None])
        if not abs(found.direction[0] @ patch.axes[2]) > _SAME_AXIS:
            raise InputError(
                f"these {len(feature.points)} points do not determine the {patch.shape}; take more"
            )


class NominalFeature(SurfaceTable):
    sampling: GivenSampling
    stylus: str | None = None
    centre: Position = (0.0, 0.0, 0.0)
    direction: Direction | None = Field(None, description="An axis, a sphere's pole, or along the length")
    diameter: _Extent | None = None
    length: _Extent | None = None
    width: _Extent | None = None
    angle: Annotated[Angle, Positive] | None = Field(None, description="A cone's full angle")
    arc: tuple[Angle, Angle] | None = Field(None, description="The first and last angle about the axis")
    cap: Annotated[Angle, Positive] | None = Field(None, description="How far from a sphere's pole")

    @classmethod
    def check_keys(cls, data: Mapping[str, Any]) -> None:
        if "points" in data:
            raise InputError("give measured points or a sampling, not both")
        super().check_keys(data)

    @model_validator(mode="after")
    def _keys_suit_the_shape(self) -> Self:
        needed, optional = KEYS[self.shape]
        for key in ("diameter", "length", "width", "angle", "direction", "normal", "arc", "cap"):
            if getattr(self, key) is None and key in needed:
                raise InputError(f"a nominal {self.shape} needs its {key}")
            if getattr(self, key) is not None and key not in needed + optional:
                taken = ", ".join(("centre", *needed, *optional))
                raise InputError(f"a nominal {self.shape} has no {key}; it takes {taken}")
        for key in ("diameter", "length", "width"):
            if (getattr(self, key) or math.inf) < _SMALLEST * max(1.0, *map(abs, self.centre)):
                raise InputError(f"{key}: too small to compute with; check its unit")
        if self.arc and not 0 < self.arc[1] - self.arc[0] < 2 * math.pi - _ROUNDED_ANGLE:
            raise InputError(
                "expected [first, last], less than a turn apart; without it, it goes all round", key="arc"
            )
        if self.cap and self.cap > math.pi + _ROUNDED_ANGLE:
            raise InputError("at most 180°, which is the whole sphere", key="cap")
        if self.angle and self.angle >= 2 * math.atan2(self.diameter or 0, self.length or 0):
            raise InputError("the cone reaches its apex; diameter is taken halfway along the length")
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        patch, bare = self._patch(), self.feature(context, np.empty((0, 3)))
        with located("sampling"):
            pattern = self.sampling.on(self.shape)
            if pattern.kind == "helix" and self.arc:
                raise InputError("a helix goes all round; on an arc, use a grid or low-discrepancy")
            if pattern.kind == "iso-10360" and patch.cap < math.pi / 2 - _ROUNDED_ANGLE:
                raise InputError("the pattern iso-10360 needs a cap of 90°")
            feature = sampled(bare, patch, pattern)
            if not FEWEST_POINTS[self.shape] <= (count := len(feature.points)) <= MAX_POINTS:
                raise InputError(
                    f"it gives {count:,} points; a {self.shape} takes {FEWEST_POINTS[self.shape]} to {MAX_POINTS:,}"
                )
            _check_determined(feature, patch)
        seen_from_above = self.shape == "line" and instrument is not None and instrument.scans_from_above
        normal = patch.axes[2] if self.shape in ("plane", "circle") or seen_from_above else feature.normal
        return replace(feature, normal=normal, notes=(f"nominal, {count:,} points, {pattern}",))

    def _patch(self) -> Patch:
        if self.shape in ("sphere", "cylinder", "cone"):
            axes = axes_about(np.array(self.direction or _Z))
        elif self.shape == "line" and self.normal is None:
            along = np.array(self.direction or _X)
            up = np.array(_Z if abs(along[2]) < _NEARLY_VERTICAL else _X)
            axes = axes_about(unit(reject(up, along)), along)
        else:
            normal = np.array(self.normal or _Z)
            if self.direction and abs(normal @ self.direction) > _RIGHT_ANGLE:
                raise InputError("direction must be at right angles to normal, which is [0, 0, 1] by default")
            axes = axes_about(normal, None if self.direction is None else np.array(self.direction))
        return Patch(
            shape=self.shape,
            centre=np.array(self.centre),
            axes=axes,
            radius=(self.diameter or 0.0) / 2,
            length=self.length or 0.0,
            width=self.width or 0.0,
            angle=self.angle or 0.0,
            arc=self.arc,
            cap=self.cap or math.pi / 2,
        )
