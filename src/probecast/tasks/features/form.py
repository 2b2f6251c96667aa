"""A feature's `form`: a process, one standard deviation, or a table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from probecast.errors import InputError, located, unknown
from probecast.files import File
from probecast.form.estimate import estimate_form, without_noise
from probecast.formats.registry import is_scan, read_points
from probecast.geometry.element import Shape
from probecast.schema import Length, ReadContext, Size, Table, context_of
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import FormModel, Lobes, Waves, has_surface
from probecast.tolerancing.processes import FormChoice
from probecast.tolerancing.surface import ROUND, prepare_surface
from probecast.units import quantity

MAX_ORDER = 200
SHORTEST_LENGTH = 1e-6  # mm
_MOST_DIGITS = 8  # of an order; Python refuses to convert a huge number
_WITH_AXIS = ("cylinder", "cone")


class FormTable(Table):
    """Every size is a standard deviation, and the parts add in quadrature."""

    process: FormChoice | None = Field(None, description="How it was made, in place of a model")
    white: Size = Field(0.0, description="Independent from point to point")
    harmonics: dict[int, Size] = Field(default_factory=dict, description="By order, on a round feature")
    sigma: Size = Field(0.0, description="Correlated over `length`")
    length: Annotated[Length, Field(ge=SHORTEST_LENGTH)] | None = Field(
        None, description="Where the correlation falls to 5 %: of `sigma`, and of harmonics along an axis"
    )
    scan: str | Path | None = Field(None, description="A dense scan of a like surface, to estimate all from")
    units: str | None = Field(None, description="Of the scan, if its file states none")
    noise: Size = Field(0.0, description="Of the scan; it is taken off the white part")
    closed: bool | None = Field(None, strict=True, description="Whether a round surface goes all round")
    margin: Size = Field(0.0, description="How far the surface reaches beyond the outermost points")

    @field_validator("harmonics", mode="before")
    @classmethod
    def _orders(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise InputError('expected orders and their sizes, as in { 2 = "1 um", 3 = "0.5 um" }')
        orders = {}
        for key, size in value.items():
            if not (str(key).isdecimal() and len(str(key)) <= _MOST_DIGITS and int(key) <= MAX_ORDER):
                raise InputError(f"an order is a whole number up to {MAX_ORDER}, not {key!r:.30}")
            if int(key) in orders:
                raise InputError(f"order {int(key)} is given twice")
            orders[int(key)] = size
        return orders

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = self.model_fields_set
        if self.process is not None:
            if others := sorted(given - {"process"}):
                raise InputError(
                    f"the form of a process is inferred from the points, so leave {others[0]} out"
                )
            return self
        if self.scan is not None and (others := sorted(given & {"white", "harmonics", "sigma", "length"})):
            raise InputError(f"the scan gives the whole form, so leave {others[0]} out")
        if self.scan is None and (others := sorted(given & {"units", "noise"})):
            raise InputError(f"{others[0]} belongs to a scan, and none is given")
        if not given & {"white", "harmonics", "sigma", "scan"}:
            raise InputError("give white, harmonics, sigma with length, or a scan")
        if self.sigma and self.length is None:
            raise InputError("sigma needs the length over which it is correlated; uncorrelated form is white")
        return self

    def model(self, shape: Shape, context: ReadContext) -> FormModel | None:
        """The form model that these keys give for a feature of this shape; None if they name a process."""
        if self.process is not None:
            return None
        self._check(shape)
        if self.scan is not None:
            with located("scan"):
                model = without_noise(self._estimated(context.file(self.scan), shape, context), self.noise)
        else:
            orders = max((order + 1 for order, size in self.harmonics.items() if size), default=0)
            along = self.length if self.length and shape in _WITH_AXIS else math.inf
            lobes = Lobes(tuple(self.harmonics.get(order, 0.0) for order in range(orders)), along)
            waves = (Waves(self.sigma, self.length),) if self.sigma and self.length else ()
            model = FormModel(white=self.white, waves=waves, lobes=(lobes,) if orders else ())
        return replace(model, closed=self.closed, margin=self.margin)

    def _check(self, shape: Shape) -> None:
        if shape == "point" and self.model_fields_set != {"white"}:
            raise InputError('a point has no extent, so its form is one standard deviation, as in "1 um"')
        if shape not in ROUND and (self.harmonics or self.closed is not None):
            raise InputError(f"harmonics and closed are for round features; a {shape} takes sigma and length")
        uses_length = "sigma" in self.model_fields_set or (self.harmonics and shape in _WITH_AXIS)
        if self.length and not uses_length:
            raise InputError("length needs sigma, the standard deviation that is correlated over it")
        if min(self.harmonics, default=2) < 2 and not (shape in _WITH_AXIS and self.length):
            raise InputError(
                "orders 0 and 1 are size and place, not form, unless they change over a length of an axis",
                key="harmonics",
            )

    def _estimated(self, path: File, shape: Shape, context: ReadContext) -> FormModel:
        key = ("form", path, shape, self.units)
        if key not in context.cache:
            feature = _scanned(path, shape, self.units, context)
            with located(path):
                surface = prepare_surface(feature)
                if not has_surface(surface.element):
                    raise InputError(
                        "a line's scan needs normals, or two columns, to say which way its form lies"
                    )
                context.cache[key] = replace(estimate_form(surface.element, surface.points), scan=path.name)
        estimated: FormModel = context.cache[key]
        return estimated


def _scanned(path: File, shape: Shape, units: str | None, context: ReadContext) -> Feature:
    """The feature in a dense scan. Ball centres stay as they are, since they show the same form."""
    found = read_points(path, units=units, default_units=context.units)
    context.messages.extend(found.messages)
    if found.features is not None and len(set(found.features)) > 1:
        raise InputError("it holds several features; give a file with the scan of one", file=path)
    upward = np.array([0.0, 0.0, 1.0]) if shape == "line" and is_scan(path) else None
    return Feature(
        shape=shape, points=found.points, normals=found.normals, normal=upward, planar=found.planar
    )


def _as_table(value: Any, info: ValidationInfo) -> Any:
    """The keys of a form that may be given as a process, or as one standard deviation, which is white."""
    if isinstance(value, Mapping | FormTable):
        return value
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if (name := value.strip().lower()) not in get_args(FormChoice):
            raise unknown("process", value, get_args(FormChoice))
        return {"process": name}
    if quantity(value, "length", context_of(info).units) < 0:
        raise InputError("cannot be negative")
    return {"white": value}


Form = Annotated[FormTable, BeforeValidator(_as_table, json_schema_input_type=FormTable | float | str)]
