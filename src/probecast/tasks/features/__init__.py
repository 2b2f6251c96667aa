"""The ways to give a feature in a task. Each is a table in a module here, with a `build` method."""

import importlib
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probecast.errors import InputError, located
from probecast.instruments.instrument import Instrument
from probecast.schema import ReadContext, Table, parse
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction

TABLES = {
    "points": "point_list:PointFeature",
    "scan": "scan:ScanFeature",
    "images": "image:ImageFeature",
    "sampling": "nominal:NominalFeature",
    "construction": "constructed:ConstructedFeature",
}
_SCAN_SUFFIXES = (".x3p", ".al3d", ".plu", ".ply")


class FeatureTable(Table):
    @abstractmethod
    def build(self, context: ReadContext, instrument: Instrument | None) -> Feature | Construction:
        """Read the files that the table names. Record each with `context.file`."""


def as_list(value: Any) -> Any:
    """For a key that takes one value or several."""
    return value if isinstance(value, list | tuple) else [value]


def table_class(way: str) -> type[FeatureTable]:
    module, _, name = TABLES[way].partition(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def read_feature(
    table: Any, context: ReadContext, instrument: Instrument | None, place: str
) -> Feature | Construction:
    if not isinstance(table, Mapping):
        raise InputError("expected a table with a shape and points", key=place)
    parsed = parse(table_class(_way(table, instrument)), table, context, place)
    with located(place):
        return parsed.build(context, instrument)


def _way(table: Mapping[str, Any], instrument: Instrument | None) -> str:
    for key in ("construction", "images", "sampling"):
        if key in table:
            return key
    points = table.get("points")
    named_scan = isinstance(points, str | Path) and str(points).lower().endswith(_SCAN_SUFFIXES)
    on_microscope = instrument is not None and instrument.scans_from_above
    return "scan" if named_scan or on_microscope or "region" in table else "points"
