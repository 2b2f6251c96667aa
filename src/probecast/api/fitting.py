"""One element fitted to a file's points, as the JSON of `fit`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from probecast.errors import InputError, located
from probecast.formats.scans import is_scan, read_scan
from probecast.geometry.conditioning import weakness
from probecast.geometry.element import FEWEST_POINTS, Criterion, Element, Shape
from probecast.messages import note
from probecast.schema import ReadContext, parse
from probecast.tasks.features.point_list import PointFeature
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.surface import ROUND, chord_warning, prepare_surface, require_converged

# A form within this many steps of the coordinates owes a good part of itself to their rounding.
_FEW_STEPS = 5


def fit_file(file: Path, shape: Shape, criterion: Criterion, keys: dict[str, Any]) -> dict[str, Any]:
    """`keys` are further keys of the feature."""
    context = ReadContext()
    feature = _feature(file, shape, keys, context)
    with located(file):
        surface = prepare_surface(feature)
        element = surface.element
        if criterion != "least-squares":
            element = require_converged(surface.fit(surface.points[None], criterion))
    outward = surface.outward if shape == "plane" else None
    if outward is not None and element.direction[0] @ outward < 0:
        element = element.flipped()
    doubts = [
        chord_warning(surface, element, criterion),
        weakness(surface.element, surface.points),
        _doubt(feature, float(element.form[0])),
    ]
    warnings = [*context.messages.warnings, *(f"{file}: {doubt}" for doubt in doubts if doubt)]
    return {
        "format": 1,
        "shape": shape,
        "criterion": criterion,
        "points": len(feature.points),
        **_parameters(element),
        "notes": [*context.messages.notes, *surface.notes],
        "warnings": warnings,
    }


def _feature(file: Path, shape: Shape, keys: dict[str, Any], context: ReadContext) -> Feature:
    table = parse(PointFeature, {"shape": shape, "points": file, **keys}, context)
    if not is_scan(file):
        return table.build(context, None)
    if table.select is not None:
        raise InputError("a scan has no named features; give a region in a task file", file=file)
    scan = read_scan(file, units=table.units, columns=table.columns, sheet=table.sheet)
    context.messages.extend(note("how-read", text) for text in scan.notes)
    context.messages.extend(scan.messages)
    return replace(table.feature(scan.points()), probe_radius=table.probe_radius or 0.0)


def _doubt(feature: Feature, form: float) -> str | None:
    count, step = len(feature.points), feature.resolution
    if feature.shape == "point":
        return None
    if count == FEWEST_POINTS[feature.shape]:
        return f"any {count} points lie on a perfect {feature.shape}, so the form says nothing"
    if step / 1000 < form < _FEW_STEPS * step:
        return f"the coordinates are rounded to {step * 1e3:.2g} µm, which rivals the form"
    return None


def _parameters(element: Element) -> dict[str, Any]:
    def vector(rows: Any) -> list[float]:
        return (np.asarray(rows[0]) + 0.0).tolist()  # without negative zeros

    found: dict[str, Any] = {"point": vector(element.point)}
    if element.shape not in ("point", "sphere"):
        found["direction"] = vector(element.direction)
    if element.normal is not None:
        found["normal"] = vector(element.normal)
    if element.shape in ROUND:
        found["diameter"] = 2 * float(element.radius[0])
    if element.shape == "cone":
        found["angle"] = math.degrees(element.angle[0])
    return found | {"form": float(element.form[0])}
