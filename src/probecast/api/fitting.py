"""Fitting one element, with no uncertainty."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from probecast.api.options import Data, PointOptions, check_choice, check_keywords, feature_keys
from probecast.api.results import Fit
from probecast.errors import InputError, located
from probecast.files import as_file, checksums, is_file
from probecast.formats.registry import is_scan
from probecast.geometry.conditioning import weakness
from probecast.geometry.element import FEWEST_POINTS, Criterion, Element, Shape
from probecast.messages import Message, warning
from probecast.process_state import single_threaded_blas
from probecast.results.fit import Deviations, element_fields
from probecast.schema import ReadContext, parse
from probecast.tasks.features.point_list import PointFeature
from probecast.tolerancing.deviations import from_element
from probecast.tolerancing.doubts import Doubt, find_doubts, warning_of
from probecast.tolerancing.feature import FORM_ONLY
from probecast.tolerancing.surface import ROUND, Surface, chord_warning, prepare_surface, require_converged

# A form within this many steps of the coordinates owes a good part of itself to their rounding.
_FEW_STEPS = 5
_NO_FORM = 1e-3  # of a step: the points lie on the element, but for the rounding of the arithmetic


@single_threaded_blas()
def fit(
    points: Data, shape: Shape, *, criterion: Criterion = "least-squares", **reading: Unpack[PointOptions]
) -> Fit:
    """Fit one element to points, with no uncertainty.

    Parameters
    ----------
    points : path, open file, array or DataFrame
        A point file or a scan; or rows of x, y, of x, y, z, or of x, y, z, i, j, k.
    shape : {"point", "line", "plane", "circle", "sphere", "cylinder", "cone"}
    criterion : {"least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"}
        What the fit minimises. The form is the range of that fit's deviations.
    units : str, optional
        Of points that state none, or one for each coordinate, as in "mm,um". The default is mm. The result is
        in mm in any case.
    columns : sequence or mapping, optional
        The columns x, y[, z[, i, j, k]] of a table, by their headings or their numbers from 1.
    sheet : str, optional
        The sheet of a workbook.
    feature : str, optional
        One feature of a table that holds many.
    side : {"inner", "outer"}, optional
        A bore is inner, and a shaft outer.
    normal : sequence of float, optional
        A circle's axis, roughly a cylinder's or a cone's, or the direction out of a line's or a plane's material.
    probe_radius : quantity, optional
        The points are the centres of a ball of this radius.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the points cannot be read, or do not determine the element.
    """
    check_keywords(reading, PointOptions, fit)
    check_choice("criterion", criterion, Criterion)
    context, file = ReadContext(), as_file(points) if is_file(points) else None
    table = {"shape": shape, "points": points if file is None else file, **feature_keys(reading)}
    feature = parse(PointFeature, table, context).find(context, None)
    with located(file):
        surface = prepare_surface(feature)
        element = _element(surface, criterion)
    messages = context.messages
    for text in surface.notes:
        messages.note("surface-prepared", text)
    # Spikes and steps are usual in a scan, and are no doubt of its fit.
    doubts = [] if file is not None and is_scan(file) else find_doubts(surface)
    doubted = [warning_of(doubt, _without_gross(surface, doubt, criterion)) for doubt in doubts]
    for message in (*doubted, *_warnings(surface, element, criterion)):
        messages.add(message if file is None else message.about(file=file))
    return Fit(
        **element_fields(element),
        criterion=criterion,
        points=len(feature.points),
        deviations=Deviations.of(from_element(element, surface.points, criterion)),
        messages=tuple(messages),
        inputs=checksums(context.inputs),
    )


def _element(surface: Surface, criterion: Criterion) -> Element:
    """The associated element. A plane's normal leaves the material, whatever the criterion."""
    if criterion == "least-squares":
        return surface.element
    element = require_converged(surface.fit(surface.points[None], criterion))
    if element.shape == "plane" and element.direction[0] @ surface.element.direction[0] < 0:
        return element.flipped()
    return element


def _without_gross(surface: Surface, doubt: Doubt, criterion: Criterion) -> str:
    """The size and the form without the doubt's gross points, in words; empty if there is no such fit."""
    if doubt.gross is None:
        return ""
    others = np.delete(np.arange(len(surface.points)), doubt.gross)
    given = (
        surface.feature if surface.feature.probe_radius else replace(surface.feature, points=surface.points)
    )
    try:
        element = _element(prepare_surface(given.only(others)), criterion)
    except InputError:
        return ""
    form = f"the form is {element.form[0]:.4f} mm"
    if element.shape == "cone":
        return f"the angle is {math.degrees(element.angle[0]):.4f}° and {form}"
    has_size = element.shape in ROUND
    return f"the diameter is {2 * element.radius[0]:.4f} mm and {form}" if has_size else form


def _warnings(surface: Surface, element: Element, criterion: Criterion) -> Iterator[Message]:
    if surface.feature.form_only:
        yield warning("size-not-measured", f"{FORM_ONLY}, so those figures mean nothing")
    if chord := chord_warning(surface, element, criterion):
        yield warning("fit-spans-chord", chord)
    if weak := weakness(surface.element, surface.points):
        yield warning("fit-poorly-determined", weak)
    shape, count, step = element.shape, len(surface.points), surface.feature.resolution
    if shape == "point":
        return
    if count == FEWEST_POINTS[shape]:
        yield warning(
            "form-undetermined", f"any {count} points lie on a perfect {shape}, so the form says nothing"
        )
    elif _NO_FORM * step < element.form[0] < _FEW_STEPS * step:
        yield warning(
            "coordinates-rounded",
            f"the coordinates are rounded to {step * 1e3:.2g} µm, which rivals the form",
        )
