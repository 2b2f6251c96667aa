"""What a file holds, whatever its kind. Readers are loaded only for the kind that is found."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import decode
from probecast.formats.images import is_image, read_image
from probecast.formats.points import PointList, read_points
from probecast.formats.points.roles import Columns
from probecast.formats.scans import Scan, is_scan, read_scan
from probecast.formats.scans.reader import scan_of_list
from probecast.messages import texts
from probecast.topography.grids import HeightMap


@dataclass(frozen=True)
class Contents:
    facts: dict[str, Any]  # plain values, starting with `kind`; lengths in mm
    surface: HeightMap | None = None
    points: PointList | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_contents(
    path: Path,
    *,
    units: str | None = None,
    columns: Columns | None = None,
    sheet: str | None = None,
    select: str | None = None,
) -> Contents:
    kind = "scan" if is_scan(path) else "image" if is_image(path) else _text_kind(path)
    if kind == "table":
        return _table(path, select, units=units, columns=columns, sheet=sheet)
    if select is not None or (kind != "scan" and (units or columns or sheet)):
        raise InputError("the options for point files do not apply to this file", file=path)
    if kind == "scan":
        return _scan(read_scan(path, units=units, columns=columns, sheet=sheet))
    return {"image": _image, "qif": _qif, "toml": _toml, "json": _result}[kind](path)


def levelled(surface: HeightMap) -> Floats:
    """The heights less their least-squares plane."""
    valid = ~np.isnan(surface.heights)
    heights = surface.heights - np.nanmean(surface.heights)
    in_row, in_column = valid.sum(axis=1), valid.sum(axis=0)
    y, x = (np.arange(len(n)) - np.average(np.arange(len(n)), weights=n) for n in (in_row, in_column))
    mixed = np.einsum("r,rc,c->", y, valid, x)
    sums = [np.nansum(heights, axis=0) @ x, np.nansum(heights, axis=1) @ y]
    slopes = np.linalg.lstsq([[in_column @ x**2, mixed], [mixed, in_row @ y**2]], sums)[0]
    heights -= slopes[0] * x
    heights -= slopes[1] * y[:, None]
    return heights


def _text_kind(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix in ("qif", "toml", "json"):
        return suffix
    try:
        if not path.is_file():
            return "table"
        with path.open("rb") as stream:
            head = decode(stream.read(4000))
    except (OSError, ValueError):  # reading it will say why
        return "table"
    if "QIFDocument" in head:
        return "qif"
    if re.match(r'\s*\{\s*"', head):
        return "json"
    return "toml" if re.search(r'(?m)^\s*(\[features\.|\[instrument\]|kind\s*=\s*")', head) else "table"


def _table(path: Path, select: str | None, **options: Any) -> Contents:
    listed = read_points(path, holes=True, **options)
    if select is not None:
        listed = listed.select(select)
    whole = not listed.planar and len(set(listed.features or ())) < 2
    scan = scan_of_list(listed) if whole else None
    if np.isnan(listed.points).any():
        if scan and scan.surface:
            return _scan(scan)
        read_points(path, **options)  # off a grid a missing z is an error, and this names its line
    facts = _point_facts(listed)
    if scan and scan.surface:
        gridded = _scan(scan)
        return replace(gridded, facts=facts | gridded.facts)
    return Contents(facts, points=listed, notes=listed.notes, warnings=listed.warnings)


def _point_facts(listed: PointList) -> dict[str, Any]:
    facts = {
        "kind": "profile" if listed.planar else "points",
        "points": len(listed.points),
        "extent": _extent(listed.points.min(axis=0), listed.points.max(axis=0)),
        "normals": listed.normals is not None,
        "features": listed.features and dict(Counter(listed.features)),
        "styli": listed.styli and dict(Counter(listed.styli)),
        "probe_radii": None if listed.radii is None else np.unique(listed.radii).tolist(),
        "resolution": listed.resolution or None,
    }
    return {key: value for key, value in facts.items() if value is not None}


def _extent(low: Any, high: Any) -> dict[str, list[float]]:
    return {axis: [float(a), float(b)] for axis, a, b in zip("xyz", low, high, strict=True)}


def _scan(scan: Scan) -> Contents:
    if scan.surface is None:
        points = scan.points()
        extent = _extent(points.min(axis=0), points.max(axis=0))
        facts = {"kind": "cloud", "file_format": scan.format, "points": len(points), "extent": extent}
        return Contents(facts, points=PointList(points), notes=scan.notes, warnings=scan.warnings)
    heights, pitch, origin = scan.surface.heights, scan.surface.pitch, scan.surface.origin
    (rows, columns), missing = heights.shape, int(np.isnan(heights).sum())
    far = origin[0] + (columns - 1) * pitch[0], origin[1] + (rows - 1) * pitch[1]
    facts = {
        "kind": "height-map",
        "file_format": scan.format,
        "columns": columns,
        "rows": rows,
        "pitch": list(pitch),
        "points": heights.size - missing,
        "missing": missing,
        "extent": _extent((*origin, np.nanmin(heights)), (*far, np.nanmax(heights))),
        "rms": float(np.nanstd(heights)),
        "rms_levelled": float(np.nanstd(levelled(scan.surface))),
    }
    return Contents(facts, surface=scan.surface, notes=scan.notes, warnings=scan.warnings)


def _image(path: Path) -> Contents:
    image = read_image(path)
    grey = [float(image.pixels.min()), float(image.pixels.max())]
    (columns, rows), saturated = image.size, int(image.clipped.sum())
    return Contents({"kind": "image", "columns": columns, "rows": rows, "grey": grey, "saturated": saturated})


def _qif(path: Path) -> Contents:
    from probecast.formats.qif.summary import summarise_qif

    return Contents({"kind": "qif", **summarise_qif(path)})


def _toml(path: Path) -> Contents:
    from probecast.formats.toml_file import read_toml
    from probecast.schema import ReadContext
    from probecast.tasks.build import read_task
    from probecast.tasks.instrument_file import read_instrument
    from probecast.tolerancing.feature import Feature

    table = read_toml(path)
    facts: dict[str, Any]
    if not table.keys() & {"features", "characteristics"}:
        origin = ReadContext()
        instrument = read_instrument(path, origin)
        keys = [key for key in type(instrument).model_fields if key in instrument.model_fields_set]
        given = [key for key in keys if key not in ("format", "kind", "name", "units")]
        facts = {"kind": "instrument", "name": instrument.name, "instrument": instrument.kind, "keys": given}
        return Contents(facts, notes=origin.messages.notes, warnings=origin.messages.warnings)
    task = read_task(path)
    measured = {name: item for name, item in task.features.items() if isinstance(item, Feature)}
    facts = {
        "kind": "task",
        "name": task.name,
        "instrument": task.instrument.kind if task.instrument else None,
        "points": sum(len(item.points) for item in measured.values()),
        "features": {
            name: measured[name].shape if name in measured else "constructed" for name in task.features
        },
        "characteristics": {name: item.type for name, item in task.characteristics.items()},
        "inputs": list(task.inputs),
    }
    listed = None
    if measured:
        names = tuple(name for name, item in measured.items() for name in [name] * len(item.points))
        listed = PointList(np.concatenate([item.points for item in measured.values()]), features=names)
    return Contents(facts, points=listed, notes=texts(task.messages, "note"), warnings=task.warnings)


def _result(path: Path) -> Contents:
    from probecast.results.json_file import read_result

    result = read_result(path)
    stated = {
        name: {"value": each.value, "U": each.U, "k": each.k, "unit": each.unit}
        for name, each in result.characteristics.items()
    }
    facts = {
        "kind": "result",
        "name": result.name,
        "version": result.version,
        "method": result.method,
        "runs": result.runs,
        "instrument": result.instrument.kind,
        "characteristics": stated,
        "inputs": list(result.inputs),
    }
    return Contents(facts, warnings=result.warnings)
