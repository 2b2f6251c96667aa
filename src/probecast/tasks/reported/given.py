"""The user's `sampling`: how the features of a results file were probed, in the keys of a nominal feature."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import Field, field_validator

from probecast.errors import InputError, Place, argument, in_file, located, unknown
from probecast.files import folder_of, is_file
from probecast.formats.toml_file import check_header, read_toml
from probecast.geometry.element import Shape
from probecast.schema import Angle, Direction, Length, Position, Positive, ReadContext, Table, parse
from probecast.tasks.features.form import Form
from probecast.tasks.features.nominal import KEYS, Sampling
from probecast.tasks.reported.outline import WALLS, Known
from probecast.tolerancing.feature import Side
from probecast.tolerancing.filters import Filter

_Extent = Annotated[Length, Positive]
_OF_OUTLINE = ("diameter", "length", "width", "angle", "direction", "normal", "arc", "cap")
OF_SURFACE = ("form", "stylus", "roughness", "filter")
# These differ from feature to feature, so no default gives them.
_OF_ONE_FEATURE = ("shape", "centre", "direction", "normal", "diameter", "angle")


class ProbedTable(Table):
    """The keys of a nominal feature, of which any may be left out."""

    shape: Shape | None = None
    sampling: Sampling | None = None
    centre: Position | None = None
    direction: Direction | None = None
    normal: Direction | None = None
    diameter: _Extent | None = None
    length: _Extent | None = None
    width: _Extent | None = None
    angle: Annotated[Angle, Positive] | None = None
    arc: tuple[Angle, Angle] | None = None
    cap: Annotated[Angle, Positive] | None = None
    side: Side | None = None
    form: Form | None = None
    stylus: str | None = None
    roughness: Annotated[Length, Field(ge=0)] | None = None
    filter: Filter | None = None

    @field_validator("sampling", mode="before")
    @classmethod
    def _as_table(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return value
        return {"pattern" if isinstance(value, str) else "points": value}

    @field_validator("arc")
    @classmethod
    def _within_a_turn(cls, arc: tuple[float, float]) -> tuple[float, float]:
        if not 0 < round(math.degrees(arc[1] - arc[0]), 6) <= 360:
            raise InputError("expected [first, last], at most a turn apart")
        return arc

    @field_validator("cap")
    @classmethod
    def _within_a_sphere(cls, cap: float) -> float:
        if round(math.degrees(cap), 6) > 180:
            raise InputError("at most 180°, which is the whole sphere")
        return cap

    def foreign_keys(self, shape: Shape) -> list[str]:
        """Those of its keys that a feature of this shape does not take."""
        needed, optional = KEYS[shape]
        return [key for key in _OF_OUTLINE if key in self.model_fields_set and key not in needed + optional]

    def known(self, shape: Shape) -> Known:
        """What it says of a feature of this shape."""
        has_axis = shape in (*WALLS, "sphere")
        vectors = (
            self.centre,
            self.direction if has_axis else self.normal,
            None if has_axis else self.direction,
        )
        centre, axis, along = (None if each is None else np.array(each) for each in vectors)
        count = pattern = None
        if self.sampling is not None and shape != "point":
            with located("sampling"):
                pattern = self.sampling.on(shape)
            # A bare count says nothing of the layout.
            if self.sampling.model_fields_set == {"points"} and len(pattern.counts) == 1:
                count, pattern = pattern.counts[0], None
        sizes = {
            key: getattr(self, key) for key in ("diameter", "length", "width", "angle", "arc", "cap", "side")
        }
        return Known(
            shape=shape, centre=centre, axis=axis, along=along, count=count, pattern=pattern, **sizes
        )


class _Tables(Table):
    format: int = 1
    units: str = "mm"
    defaults: dict[str, Any] = Field(default_factory=dict)
    features: dict[str, ProbedTable] = Field(default_factory=dict)


@dataclass(frozen=True)
class GivenSampling:
    """A feature's own table goes before the file. A default only replaces an assumption."""

    context: ReadContext = field(default_factory=ReadContext)
    place: Place = field(default_factory=lambda: argument("sampling"))
    features: Mapping[str, ProbedTable] = field(default_factory=dict)
    defaults: Mapping[str, ProbedTable] = field(default_factory=dict)  # by shape; under "" those of all

    def tables(self, name: str, shape: Shape) -> dict[str, ProbedTable]:
        """By their keys, the tables that bear on a feature, from the most specific."""
        found = {
            f"features.{name}": self.features.get(name),
            f"defaults.{shape}": self.defaults.get(shape),
            "defaults": self.defaults.get(""),
        }
        return {key: table for key, table in found.items() if table is not None}

    def check_names(self, names: Collection[str]) -> None:
        with located(self.place), located("features"):
            for name in self.features:
                if name not in names:
                    raise unknown("feature", name, names)


def read_sampling(given: Any) -> GivenSampling:
    """The `sampling` that is given as a TOML file or a mapping; with None, an empty one."""
    if given is None:
        return GivenSampling()
    context, place = ReadContext(), argument("sampling")
    if is_file(given):
        file = context.file(given)
        given, context, place = read_toml(file), replace(context, folder=folder_of(file)), in_file(str(file))
    with located(place):
        if not isinstance(given, Mapping):
            raise InputError("expected a TOML file, or a mapping with `features` or `defaults`")
        context = replace(context, units=check_header(dict(given)) or "mm")
        tables = parse(_Tables, given, context)
        by_shape = {key: table for key, table in tables.defaults.items() if key in get_args(Shape)}
        by_shape[""] = {key: value for key, value in tables.defaults.items() if key not in by_shape}
        defaults = {shape: _default(shape, table, context) for shape, table in by_shape.items()}
    return GivenSampling(context, place, tables.features, defaults)


def _default(shape: Any, table: Any, context: ReadContext) -> ProbedTable:
    place = f"defaults.{shape}" if shape else "defaults"
    found = parse(ProbedTable, table, context, place)
    with located(place):
        for key in found.model_fields_set.intersection(_OF_ONE_FEATURE):
            raise InputError("this belongs to one feature, under [features.NAME]", key=key)
        for key in found.foreign_keys(shape) if shape else ():
            raise InputError(f"a {shape} has no {key}")
    return found
