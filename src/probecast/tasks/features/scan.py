"""A feature that is a region of a scan."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import File, identity, is_file
from probecast.formats.registry import is_scan, read_points, read_scan
from probecast.formats.scans.grid import scan_of_list
from probecast.formats.scans.scan import Scan
from probecast.geometry.fitting import fit
from probecast.geometry.vectors import unit
from probecast.instruments.instrument import Instrument
from probecast.schema import Length, ReadContext, Table, as_list
from probecast.shown_units import point_text, wording_unit
from probecast.tasks.features.point_list import PointFeature
from probecast.tolerancing.feature import Feature
from probecast.topography.regions import EVERYWHERE, Bounds, ScanPoints, Span, cut, inliers
from probecast.topography.sections import section_of

MAX_RECTANGLES = 100
_AREAL = ("plane", "cylinder", "sphere", "cone")
_MOST_FITTED = 5000  # points, which are plenty to tell which side of a plane is up
_LEAST_UPWARD = 0.05  # the z of a normal; a steeper plane has no upper side


def _ordered(span: Span) -> Span:
    if span[0] > span[1]:
        raise InputError("the lower end must come first")
    return span


class Rectangle(Table):
    """In the scan's own coordinates. An axis that is left out has no limits."""

    x: Annotated[tuple[Length, Length], AfterValidator(_ordered)] | None = None
    y: Annotated[tuple[Length, Length], AfterValidator(_ordered)] | None = None

    @property
    def bounds(self) -> Bounds:
        return self.x or (-math.inf, math.inf), self.y or (-math.inf, math.inf)


Region = Annotated[
    list[Rectangle],
    Field(min_length=1, max_length=MAX_RECTANGLES),
    BeforeValidator(as_list, json_schema_input_type=Rectangle | list[Rectangle]),
]


class ScanFeature(PointFeature):
    """Points that are cut from a scan, if they are in a scan format, a microscope took them, or a part is named."""

    region: Region | None = None
    section: tuple[tuple[Length, Length], tuple[Length, Length]] | None = Field(
        None, description="The ends [x, y] of a straight section of a height map"
    )
    outliers: float | None = Field(None, ge=2, le=100)  # in standard deviations from the least-squares shape

    @field_validator("section", mode="before")
    @classmethod
    def _section_has_two_ends(cls, ends: Any) -> Any:
        if isinstance(ends, list | tuple) and not (len(ends) == 2 and all(np.ndim(end) == 1 for end in ends)):
            raise InputError("expected its two ends, as in [[x, y], [x, y]]")
        return ends

    @model_validator(mode="after")
    def _section_is_a_profile(self) -> Self:
        if self.section and self.region:
            raise InputError("give a region or a section, not both")
        if self.section and self.shape not in ("line", "circle"):
            raise InputError(f"a section is a line or a circle, not a {self.shape}", key="section")
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        path = context.file(self.points) if is_file(self.points) else None
        if self.section:
            return self._section(path, context)
        from_above = instrument is not None and instrument.scans_from_above
        if not (from_above or self.region or (path is not None and self._is_scan(path, context))):
            if self.outliers is not None:
                raise InputError(
                    "this is for scans and regions; on other points use filter.outliers", key="outliers"
                )
            return super().find(context, instrument)
        # A probe reaches a part from all sides, so its points stay a list, with or without a region.
        probed = instrument is not None and not from_above
        scan = (
            None
            if path is None or (probed and not self._is_scan(path, context))
            else self._scan(path, context)
        )
        name = "" if path is None else identity(path)
        region = [rectangle.bounds for rectangle in self.region] if self.region else [EVERYWHERE]
        if scan is None:
            return self._from_list(super().find(context, instrument), name, region)
        with located(path):
            found, notes = self._cleaned(cut(name, scan.surface or scan.points(), region))
        if self.shape in _AREAL and scan.surface and not np.ptp(found.points[:, :2], axis=0).all():
            raise InputError(
                f"its pixels lie in one row or column, and do not determine a {self.shape}; widen it, or take "
                'a profile with shape = "line" or "circle"',
                key="region",
            )
        feature = self.feature(context, found.points, notes=notes, scan=found.place)
        if self.normal or (probed and scan.surface is None):
            return feature
        return replace(feature, normal=self._upward(found.points))

    def _is_scan(self, path: File, context: ReadContext) -> bool:
        """Telling a format can take a read of the whole file, so that is done once for all features."""
        as_table = self.columns is not None or self.sheet is not None
        key = ("is scan", path, as_table)
        if key not in context.cache:
            context.cache[key] = is_scan(path, as_table=as_table)
        return bool(context.cache[key])

    def _section(self, path: File | None, context: ReadContext) -> Feature:
        """The profile of a height map in the vertical plane through the section's ends."""
        assert self.section is not None
        scan = None if path is None else self._scan(path, context)
        if path is None or scan is None or scan.surface is None:
            raise InputError(
                "a section is cut from a file whose points lie on a grid in x and y; for others give a region",
                key="section",
            )
        with located("section"):
            section = section_of(identity(path), scan.surface, *self.section)
            found, notes = self._cleaned(section)
        (x0, y0, _), (x1, y1, _) = section.points[[0, -1]]
        notes = (
            f"a section from {point_text((x0, y0), '.6g')} to {point_text((x1, y1), '.6g')} {wording_unit().symbol}",
            *notes,
        )
        feature = self.feature(context, found.points, notes=notes, scan=found.place)
        if self.normal:
            return feature
        if self.shape == "circle":
            return replace(feature, normal=unit(np.array([y0 - y1, x1 - x0, 0.0])))
        return replace(feature, normal=self._upward(found.points))

    def _scan(self, path: File, context: ReadContext) -> Scan | None:
        """The file as a scan; None for a point list with features, normals or ball centres, which a scan lacks."""
        if self.select is not None or self.probe_radius:
            if self._is_scan(path, context):
                raise InputError("select and probe_radius are for point lists, and this is a scan", file=path)
            return None
        key = ("scan", identity(path), self.units, str(self.columns), self.sheet)
        if key not in context.cache:
            options: dict[str, Any] = {
                "units": self.units, "default_units": context.units, "columns": self.columns, "sheet": self.sheet,
            }  # fmt: skip
            if self._is_scan(path, context):
                scan = read_scan(path, **options)
            else:
                listed = read_points(path, holes=True, **options)
                if (
                    listed.planar
                    or listed.filtered
                    or listed.normals is not None
                    or listed.features is not None
                    or listed.probe_radius
                ):
                    return None
                scan = scan_of_list(listed)
            context.cache[key] = scan
            context.messages.extend(scan.messages)
            context.messages.note("how-read", "; ".join((scan.description, *scan.notes)), file=path.name)
        cached: Scan = context.cache[key]
        return cached

    def _from_list(self, feature: Feature, name: str, region: list[Bounds]) -> Feature:
        """The feature with only those of its points that lie in the region and are no outliers."""
        found, notes = self._cleaned(cut(name, feature.points, region))
        if len(found.points) == len(feature.points):
            return replace(feature, scan=found.place)
        return replace(feature.only(found.indices), notes=notes, scan=found.place)

    def _cleaned(self, found: ScanPoints) -> tuple[ScanPoints, tuple[str, ...]]:
        """The points without their outliers, and a note that counts them."""
        text = f"{len(found.points):,} points" + (f", and {found.missing:,} missing" if found.missing else "")
        if self.outliers is not None:
            kept = inliers(self.shape, found.points, self.outliers)
            text += f"; {np.sum(~kept):,} beyond {self.outliers:g} sigma are removed as outliers"
            found = found.only(kept)
        return found, (text,)

    def _upward(self, points: Floats) -> Floats | None:
        """The upward normal of a line or a plane. A scan sees its surface from above, so the material lies below."""
        if self.shape == "line":
            return np.array([0.0, 0.0, 1.0])
        if self.shape != "plane" or len(points) < 3:
            return None
        if len(points) >= _MOST_FITTED:
            points = points[np.random.default_rng(0).integers(0, len(points), _MOST_FITTED)]
        normal = fit("plane", points[None]).direction[0]
        return normal * np.sign(normal[2]) if abs(normal[2]) > _LEAST_UPWARD else None
