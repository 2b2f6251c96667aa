"""Calibrating an optical CMM's edge threshold."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from probecast.api.evaluation import evaluate
from probecast.api.options import Data, GivenInstrument, Quantity, several
from probecast.api.outputs import check_outputs, never_reading, write_calibration
from probecast.api.results import ThresholdCalibration
from probecast.calibration.threshold import solve_threshold
from probecast.errors import InputError, Place, argument, located, placed
from probecast.files import File, FileName, as_file, checksums, is_file, numbered
from probecast.formats.images import given_image
from probecast.frozen import thawed
from probecast.instruments.optical.sources import threshold_slope
from probecast.report.text.threshold import threshold_summary
from probecast.schema import ReadContext
from probecast.tasks.build import build_task
from probecast.tasks.entries import Entry
from probecast.tasks.instrument_file import instrument_table, read_instrument, with_warnings
from probecast.tasks.spec import spec_of
from probecast.tolerancing.feature import Feature
from probecast.units import quantity

_NAME = "standard"  # of the feature and of its size


def calibrate_threshold(
    *images: Data | Iterable[Data],
    instrument: GivenInstrument,
    u_size: Quantity,
    diameter: Quantity | None = None,
    width: Quantity | None = None,
    columns: tuple[int, int] | None = None,
    rows: tuple[int, int] | None = None,
    side: str | None = None,
    out: FileName | None = None,
) -> ThresholdCalibration:
    """Find the edge threshold at which an optical CMM reads a known size true.

    Parameters
    ----------
    *images : path, open file or array
        One or more images of one view of the standard, with the light and the focus of later measurements.
    instrument : path, open file, mapping or spec.Instrument
        The optical CMM, with its camera. Its own threshold plays no part.
    u_size : quantity
        The standard uncertainty of the known size.
    diameter, width : quantity
        The known size of a disc or a hole, or else of a line: in mm, or with its unit, as in ``"100 um"``.
    columns, rows : pair of int, optional
        The first and the last pixel of the region that holds the standard.
    side : {"inner", "outer"}, optional
        Picks one of a ring's circles.
    out : path, optional
        Write the instrument file here, with all its other keys as they were.

    Returns
    -------
    ThresholdCalibration

    Raises
    ------
    InputError
        If the region holds no one circle or line, or no threshold makes it read true.
    """
    size, u = _known_size(diameter, width, u_size)
    files = numbered([given_image(image) for image in several(images)])
    if not files:
        raise InputError("give at least one image of the standard")
    with never_reading([out]):  # the instrument may name further files
        table, own_files = _instrument(instrument)
    check_outputs(out, inputs=[*files, *own_files])
    shape = "circle" if width is None else "line-scale"
    asked: dict[str, Any] = {"type": "diameter"} if width is None else {"type": "line-width", "line": 0}
    feature = {"shape": shape, "images": files, "region": {"columns": columns, "rows": rows}, "side": side}
    keys = {"features": {_NAME: feature}, "characteristics": {_NAME: {**asked, "feature": _NAME}}}
    try:
        at_one_half = read_instrument({**table, "edge": {"u_threshold": 0}}, ReadContext())
        task = build_task(spec_of({"format": 2, **keys}), at_one_half)
        evaluated = evaluate(task, method="linear")
    except InputError as error:  # the task's keys are not the user's
        raise placed(error.cause, (each for each in error.places if not _is_of_task(each))) from None
    standard = task.features[_NAME]
    assert isinstance(standard, Feature) and standard.imaged is not None
    if standard.marks is not None and standard.marks.count > 1:
        raise InputError(f"the region holds {standard.marks.count} lines; narrow it with `columns` or `rows`")
    (view,), estimate = standard.imaged, evaluated.characteristics[_NAME]
    blur = view.blur * float(np.linalg.norm(view.steps, axis=1).mean())
    found = solve_threshold(
        estimate.value,
        size,
        blur=blur,
        is_dark=bool((view.steps * (view.points - view.points.mean(axis=0))).sum() > 0),
        budget={"standard": u, **estimate.budget},
    )
    edge = {"threshold": found.threshold, "u_threshold": found.u, "blur": view.blur}
    result = ThresholdCalibration(
        threshold=found.threshold,
        u_threshold=found.u,
        budget=found.budget,
        quantity="diameter" if width is None else "width",
        size=size,
        u_size=u,
        measured=estimate.value,
        blur=view.blur,
        u_later_size=2 * found.u * blur * threshold_slope(found.threshold),
        # Only the warnings about the images are passed on. Those about the camera arise anew in every task.
        instrument=with_warnings({**table, "edge": edge}, task.messages),
        messages=evaluated.messages,
        inputs=checksums([*files, *own_files]),
    )
    if out is not None:
        origin = f"The edge threshold is from {', '.join(file.name for file in files)}."
        write_calibration(result, out, result.instrument, "\n".join([origin, *threshold_summary(result)]))
    return result


def _is_of_task(place: Place) -> bool:
    return place.kind == "key" and place.name in (f"features.{_NAME}", f"characteristics.{_NAME}")


def _known_size(diameter: Quantity | None, width: Quantity | None, u_size: Quantity) -> tuple[float, float]:
    if (diameter is None) == (width is None):
        raise InputError("give the standard's `diameter` or its `width`, and not both")
    with located(argument("diameter" if width is None else "width")):
        size = quantity(diameter if width is None else width)
        if size <= 0:
            raise InputError("must be greater than zero")
    with located(argument("u_size")):
        u = quantity(u_size)
        if not 0 <= u <= size / 10:
            raise InputError(f"expected a length from zero to a tenth of the size, not {u:g} mm")
    return size, u


def _instrument(given: GivenInstrument) -> tuple[dict[str, Any], list[File]]:
    """The optical CMM's keys as they are written, and its file if it has one."""
    files = [as_file(given)] if is_file(given) else []
    table = instrument_table(files[0]) if files else given.to_table() if isinstance(given, Entry) else given
    if not isinstance(table, Mapping) or table.get("kind") != "optical-cmm":
        raise InputError(
            'expected one of kind "optical-cmm", as `calibrate camera` writes it', argument="instrument"
        )
    read_instrument(files[0] if files else table, ReadContext())  # so that a fault names the file
    return thawed(table), files
