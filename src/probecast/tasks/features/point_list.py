"""A feature given by a point file, by rows in the task, or by an array."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from probecast.arrays import Floats, given_floats
from probecast.errors import InputError, item, located
from probecast.files import File, is_file
from probecast.formats.points.ball_centres import ASKING_FOR_RADIUS
from probecast.formats.points.point_list import PointList
from probecast.formats.points.units import given_units
from probecast.formats.registry import read_points, refuse_read_data
from probecast.formats.scans.grid import scan_of_list
from probecast.formats.table.columns import MISSING_NUMBER
from probecast.geometry.element import Shape
from probecast.geometry.vectors import norm
from probecast.instruments.instrument import Instrument
from probecast.messages import listed, warning
from probecast.schema import Direction, ReadContext, Size
from probecast.shown_units import task_unit
from probecast.tasks.features.form import Form
from probecast.tasks.features.table import SizedTable
from probecast.tolerancing.feature import Feature, Side
from probecast.tolerancing.filters import Filter
from probecast.tolerancing.nominal_places import MAX_MEMBERS, Places
from probecast.units import LARGEST, factor, quantity

Points = Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]
_MOST_LISTED = 12  # features in an error


class SurfaceTable(SizedTable):
    """The keys of any feature that a CMM probes."""

    file_keys: ClassVar[tuple[str, ...]] = ("form.scan",)

    shape: Shape
    side: Side | None = None
    normal: Direction | None = None
    stylus: str | tuple[str, ...] | None = None
    roughness: Size | None = None
    filter: Filter | None = None
    form: Form | None = None

    def feature(self, context: ReadContext, points: Floats, **fields: Any) -> Feature:
        """The Feature with these keys. `fields` are what the points' own file says."""
        with located("form"):
            form = None if self.form is None else self.form.model(self.shape, context)
        if self.stylus is not None:
            fields["styli"] = (self.stylus,) if isinstance(self.stylus, str) else self.stylus
            if len(fields["styli"]) not in (1, len(points)):
                raise InputError(f"{len(fields['styli'])} names for {len(points)} points", key="stylus")
        return Feature(
            shape=self.shape,
            points=points,
            side=self.side,
            size=self.stated_size,
            normal=None if self.normal is None else np.array(self.normal),
            roughness=self.roughness,
            filter=self.filter,
            form=form,
            form_choice=self.form.process if self.form else None,
            **fields,
        )


class PointFeature(SurfaceTable):
    file_keys: ClassVar[tuple[str, ...]] = ("points", "form.scan")

    points: Points
    units: str | None = None  # one for all coordinates, or one for each, as in "mm,um"
    columns: tuple[str | int, ...] | dict[str, str | int] | None = None
    sheet: str | None = None
    select: str | int | None = None  # one feature of a file that holds many
    # Of like features; `tasks.patterns` gives each a table of its own.
    count: int | None = Field(None, ge=2, le=MAX_MEMBERS)
    nominals: Places = ()  # of those features, if their pattern is a datum
    probe_radius: Size | None = None

    @model_validator(mode="after")
    def _nominals_have_members(self) -> Self:
        if self.nominals and self.count is None:
            raise InputError(
                "these are the places of a pattern's members, so they go with `count`", key="nominals"
            )
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        if not is_file(self.points):
            with located("points"):
                points, normals, planar = read_rows(self.points, self.units or context.units)
            for key in ("columns", "sheet", "select"):
                if getattr(self, key) is not None:
                    text = f"`{key}` is not used, since the points are given as rows; all rows are taken, as x, y, ..."
                    context.messages.warn("argument-unused", text)
            return self.feature(
                context,
                points,
                normals=normals,
                planar=planar,
                probe_radius=self.probe_radius or 0.0,
                in_inches=task_unit(self.units or context.units) == "in",
                assumed_mm=self.units is None and context.units == "mm",
            )
        found = self._read(context.file(self.points), context)
        if found.form_only and self.shape != "circle":
            raise InputError(f"a trace of deviations against the angle is a circle, not a {self.shape}")
        codes = {message.code for message in found.messages}
        radius = found.probe_radius if self.probe_radius is None else self.probe_radius
        return self.feature(
            context,
            found.points,
            normals=found.normals,
            planar=found.planar,
            form_only=found.form_only,
            filtered=found.filtered,
            in_inches=found.in_inches,
            assumed_mm=found.units_assumed and context.units == "mm",
            probe_radius=radius or 0.0,
            may_be_centres=self.probe_radius is None
            and found.unsettled is not None
            and bool(found.unsettled.any()),
            may_be_nominal=bool(codes & {"points-nominal", "rows-paired"}),
            beside_deviations=found.beside_deviations,
            unplaced="form-plot-unplaced" in codes,
            size_in_doubt="size-from-header" in codes,
            frame=None if found.frames is None else (found.source, int(found.frames[0])),
            styli=() if found.styli is None else tuple(map(str, found.styli)),
            resolution=found.resolution,
        )

    def _read(self, path: File, context: ReadContext) -> PointList:
        """This feature's points in the file, which is read only once for all features."""
        key = ("points", path, self.units, str(self.columns), self.sheet)
        if key not in context.cache:
            context.cache[key] = self._whole_file(path, context)
        found: PointList = context.cache[key]
        with located(path):
            if self.select is not None:
                found = found.select(str(self.select))
            elif len(names := list(dict.fromkeys(found.features or ()))) > 1:
                raise InputError(
                    f"it holds {len(names)} features ({listed(names, _MOST_LISTED)}); select one"
                )
        is_answered = self.probe_radius is not None
        context.messages.extend(
            each for each in found.messages if not (is_answered and each.code in ASKING_FOR_RADIUS)
        )
        context.messages.note("how-read", "; ".join(found.notes), file=path.name)
        return found

    def _whole_file(self, path: File, context: ReadContext) -> PointList:
        """The file's points. A missing height is an error, unless the points are a scan's grid."""
        read = partial(
            read_points,
            path,
            units=self.units,
            default_units=context.units,
            columns=self.columns,
            sheet=self.sheet,
        )
        try:
            return read()
        except InputError as error:
            if error.code != MISSING_NUMBER:
                raise
            found = read(holes=True)
            if len(set(found.features or ())) > 1 or scan_of_list(found).surface is None:
                raise
        is_there = ~np.isnan(found.points[:, 2])
        text = f"left out {np.sum(~is_there):,} points of its grid that have no height"
        missing = warning("points-missing", text, file=path)
        return replace(found.only(is_there), messages=(*found.messages, missing))


def read_rows(rows: Any, units: str) -> tuple[Floats, Floats | None, bool]:
    """Points, normals, and whether they are planar, from rows of x, y[, z[, i, j, k]]."""
    refuse_read_data(rows)
    if isinstance(rows, list | tuple) and "," not in units:
        if rows and not isinstance(rows[0], list | tuple | np.ndarray):  # a single point
            rows = [rows]
        scale = factor(units)
        values = [
            _row(row, number, width=len(rows[0]), scale=scale, units=units)
            for number, row in enumerate(rows, 1)
        ]
        table = np.array(values, dtype=float)
    else:
        try:
            table = np.atleast_2d(given_floats(rows))
        except (TypeError, ValueError, OverflowError):
            raise InputError("expected a file name, or rows of numbers") from None
        table[..., :3] *= [factor(unit) for unit in given_units(units, max(1, min(table.shape[-1], 3)))]
    if table.ndim != 2 or table.shape[1] not in (2, 3, 6) or not len(table):
        raise InputError("expected a file name, or rows of [x, y], [x, y, z] or [x, y, z, i, j, k]")
    if len(bad := np.flatnonzero(~(np.abs(table) <= LARGEST).all(axis=1))):
        raise InputError(f"row {bad[0] + 1} holds a value that is not a finite number of a usable size")
    if table.shape[1] == 2:
        return np.column_stack([table, np.zeros(len(table))]), None, True
    if table.shape[1] == 3:
        return table, None, False
    lengths = norm(table[:, 3:])
    if not lengths.all():
        raise InputError(f"row {np.argmin(lengths) + 1} has a normal of length zero")
    return np.ascontiguousarray(table[:, :3]), table[:, 3:] / lengths[:, None], False


def _row(row: Any, number: int, *, width: int, scale: float, units: str) -> list[float]:
    """One row with its coordinates in millimetres. `scale` is the size of `units`, for plain floats."""
    with located(item(f"row {number}")):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != width:
            raise InputError(f"expected {width} numbers, as in the first row")
        return [
            cell * (scale if column < 3 else 1)
            if isinstance(cell, float)
            else quantity(cell, "length" if column < 3 else "ratio", units)
            for column, cell in enumerate(row)
        ]
