"""Saying what a file holds, whatever its kind."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.api.model_contents import model_facts
from probecast.api.options import Data, table_file
from probecast.api.results import AnyResult, Contents, Result, load_result
from probecast.api.tasks import load_task
from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File
from probecast.formats.cad.stl import STL
from probecast.formats.calypso import CALYPSO, summarise_calypso
from probecast.formats.form_plot import FORM_PLOT
from probecast.formats.format import Columns, ReadOptions
from probecast.formats.images import read_image
from probecast.formats.points.point_list import PointList
from probecast.formats.qif.summary import summarise_qif
from probecast.formats.registry import identify, read_annotations, read_measured
from probecast.formats.scans.grid import scan_of_list
from probecast.formats.scans.scan import Scan
from probecast.formats.toml_file import read_toml
from probecast.messages import Message, note, warning
from probecast.process_state import single_threaded_blas
from probecast.results.contents import Overview
from probecast.results.pictures import Picture
from probecast.schema import ReadContext
from probecast.tasks.instrument_file import read_instrument
from probecast.tolerancing.feature import Feature
from probecast.topography.grids import HeightMap
from probecast.topography.levelling import levelled

Facts = dict[str, Any]  # fields of Contents

_MOST_PIXELS_ACROSS, _MOST_POINTS = 1500, 50_000  # that a plot shows
_SHOWN_PERCENTILES = (0.2, 99.8)  # a few spikes must not take up the whole scale of colours


@single_threaded_blas()
def inspect(
    file: Data,
    *,
    units: str | None = None,
    columns: Columns | None = None,
    sheet: str | None = None,
    feature: str | None = None,
) -> Contents:
    """Say what a data file holds, and how it is read.

    Parameters
    ----------
    file : path, open file, array or DataFrame
        Points, a scan, an image, a CAD model, a table of results, or a QIF, task, instrument or result file.
    units, columns, sheet, feature : optional
        For points: as for `read_points`.

    Returns
    -------
    Contents

    Raises
    ------
    InputError
        If the file cannot be read.
    """
    given = table_file(file, "file")
    options = ReadOptions(units=units, columns=columns, sheet=sheet, holes=True)
    found = identify(given, as_table=options.is_for_table)
    holds = found.holds
    is_measured = holds in ("points", "scan")
    if (feature is not None and holds != "points") or (not is_measured and (units or columns or sheet)):
        raise InputError("the options for point files do not apply to this file", file=given)
    if is_measured:
        facts = _measured(given, options, feature)
        if found is FORM_PLOT:
            facts["file_format"] = found.name
    else:
        facts = _READERS[holds](given)
    return Contents(file=str(given), **facts)


def _measured(file: File, options: ReadOptions, feature: str | None) -> Facts:
    data = read_measured(file, options)
    if isinstance(data, Scan):
        return _scan(data)
    listed = data if feature is None else data.select(feature)
    is_one_surface = not listed.planar and len(set(listed.features or ())) < 2
    scan = scan_of_list(listed) if is_one_surface else None
    has_holes = np.isnan(listed.points).any()
    if scan is not None and scan.surface is not None:
        return _scan(scan) if has_holes else _points(listed) | _scan(scan)
    if has_holes:  # off a grid a missing z is an error, and this names its line
        read_measured(file, replace(options, holes=False))
    return _points(listed)


def _messages(data: PointList | Scan) -> tuple[Message, ...]:
    return (*(note("how-read", text) for text in data.notes), *data.messages)


def _extent(low: Iterable[float], high: Iterable[float]) -> dict[str, tuple[float, float]]:
    return {axis: (float(a), float(b)) for axis, a, b in zip("xyz", low, high, strict=True)}


def _points(listed: PointList) -> Facts:
    facts = {
        "kind": "profile" if listed.planar else "points",
        "points": len(listed.points),
        "extent": _extent(listed.points.min(axis=0), listed.points.max(axis=0)),
        "normals": listed.normals is not None,
        "features": listed.features and Counter(listed.features),
        "styli": listed.styli and Counter(listed.styli),
        "probe_radii": None if listed.radii is None else np.unique(listed.radii).tolist(),
        "resolution": listed.resolution or None,
        "overview": _sample(listed.points, listed.features),
        "messages": _messages(listed),
    }
    return {key: value for key, value in facts.items() if value is not None}


def _sample(points: Floats, features: tuple[str, ...] | None = None) -> Overview:
    """Some of the points, taken at random, since a stride can fall in step with the rows of a scan."""
    rows = np.sort(
        np.random.default_rng(0).choice(len(points), min(len(points), _MOST_POINTS), replace=False)
    )
    return Overview(points=points[rows], features=tuple(features[row] for row in rows) if features else ())


def _scan(scan: Scan) -> Facts:
    facts: Facts = {"file_format": scan.format, "messages": _messages(scan)}
    if scan.surface is None:
        points = scan.points()
        extent = _extent(points.min(axis=0), points.max(axis=0))
        return facts | {"kind": "cloud", "points": len(points), "extent": extent, "overview": _sample(points)}
    surface, level = scan.surface, levelled(scan.surface)
    heights, pitch, origin = surface.heights, surface.pitch, surface.origin
    rows, columns = heights.shape
    missing = int(np.isnan(heights).sum())
    far = origin[0] + (columns - 1) * pitch[0], origin[1] + (rows - 1) * pitch[1]
    maps = (
        ("heights", _picture(surface, heights)),
        ("less their least-squares plane", _picture(surface, level)),
    )
    return facts | {
        "kind": "height-map",
        "columns": columns,
        "rows": rows,
        "pitch": pitch,
        "points": heights.size - missing,
        "missing": missing,
        "extent": _extent((*origin, float(np.nanmin(heights))), (*far, float(np.nanmax(heights)))),
        "rms": float(np.nanstd(heights)),
        "rms_levelled": float(np.nanstd(level)),
        "overview": Overview(maps=maps),
    }


def _picture(surface: HeightMap, heights: Floats) -> Picture:
    down, across = (math.ceil(count / _MOST_PIXELS_ACROSS) for count in heights.shape)
    shown = heights[::down, ::across]
    valid = shown[~np.isnan(shown)]
    low, high = np.percentile(valid, _SHOWN_PERCENTILES) if valid.size else (0.0, 0.0)
    width, height = surface.pitch[0] * across, surface.pitch[1] * down  # of a pixel that is shown
    left, bottom = surface.origin[0] - width / 2, surface.origin[1] - height / 2
    return Picture.of(
        shown, low, high, (left, left + shown.shape[1] * width, bottom, bottom + shown.shape[0] * height)
    )


def _image(file: File) -> Facts:
    image = read_image(file)
    columns, rows = image.size
    grey = (float(image.pixels.min()), float(image.pixels.max()))
    return {
        "kind": "image",
        "columns": columns,
        "rows": rows,
        "grey": grey,
        "saturated": int(image.clipped.sum()),
        "messages": tuple(note("how-read", text) for text in image.notes),
    }


def _qif(file: File) -> Facts:
    facts = {"kind": "qif", **summarise_qif(file)}
    if facts["parts"]:
        return facts
    try:
        model = read_annotations(file)
    except InputError as error:
        return facts | {"messages": (warning("model-unread", f"its tolerances cannot be read: {error}"),)}
    # A QIF file's `units` is that of its geometry, whichever its drawing has.
    # Its `datums` stay the list of their labels.
    return facts | model_facts(model) | {key: facts[key] for key in ("units", "datums")}


def _results(file: File) -> Facts:
    return {"kind": "results", "file_format": CALYPSO.name, **summarise_calypso(file)}


def _mesh(file: File) -> Facts:
    from probecast.tasks.cad.model import read_model  # it loads SciPy

    model = read_model(file)
    corners = model.shape.corners.reshape(-1, 3)
    extent = _extent(corners.min(axis=0), corners.max(axis=0))
    return model_facts(model.annotations) | {
        "kind": "model",
        "file_format": "STL",
        "extent": extent,
        "messages": model.messages,
    }


def _model(file: File) -> Facts:
    if identify(file) is STL:
        return _mesh(file)
    return {"kind": "model", "file_format": "STEP", **model_facts(read_annotations(file))}


def _toml(file: File) -> Facts:
    return _task(file) if read_toml(file).keys() & {"features", "characteristics"} else _instrument(file)


def _instrument(file: File) -> Facts:
    context = ReadContext()
    instrument = read_instrument(file, context)
    given = instrument.model_fields_set - {"format", "kind", "name", "units"}
    return {
        "kind": "instrument",
        "name": instrument.name,
        "instrument": instrument.kind,
        "keys": [key for key in type(instrument).model_fields if key in given],
        "messages": tuple(context.messages),
    }


def _task(file: File) -> Facts:
    task = load_task(file)
    measured = {name: each for name, each in task.features.items() if isinstance(each, Feature)}
    facts: Facts = {
        "kind": "task",
        "name": task.name,
        "instrument": task.instrument.kind if task.instrument else None,
        "points": sum(len(each.points) for each in measured.values()),
        "features": {
            name: measured[name].shape if name in measured else "constructed" for name in task.features
        },
        "characteristics": {name: each.type for name, each in task.characteristics.items()},
        "inputs": list(task.inputs),
        "messages": task.messages,
    }
    if measured:
        names = tuple(name for name, each in measured.items() for _ in range(len(each.points)))
        facts["overview"] = _sample(np.concatenate([each.points for each in measured.values()]), names)
    return facts


def _result(file: File) -> Facts:
    result = load_result(file, AnyResult)
    facts: Facts = {
        "kind": "result",
        "messages": tuple(each for each in result.messages if each.severity == "warning"),
    }
    if not isinstance(result, Result):
        return facts | {"method": result.command}
    return facts | {
        "name": result.name,
        "version": result.version,
        "method": result.method,
        "runs": result.runs,
        "instrument": result.instrument.kind,
        "characteristics": {
            name: each.model_dump(include={"value", "U", "k", "unit"})
            for name, each in result.characteristics.items()
        },
        "inputs": list(result.inputs),
    }


_READERS = {
    "image": _image,
    "qif": _qif,
    "model": _model,
    "results": _results,
    "toml": _toml,
    "json": _result,
}
