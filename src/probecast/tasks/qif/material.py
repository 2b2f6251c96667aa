"""A measured QIF feature as a task's table. Ball centres need the material's side, which files omit."""

from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable
from probecast.formats.qif.points import Probed
from probecast.geometry.fitting import fit
from probecast.geometry.vectors import norm, reject, unit
from probecast.messages import Messages
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.feature import Side

_NAMES = {"inner": "a bore", "outer": "a shaft"}
_SHORTEST_NORMAL = 1e-6  # a shorter one stands for none
_SAME_RADIUS = 1e-7  # mm
_ALONG_LINE = 0.5  # from this cosine with the line on, a "normal" is really the line's direction
# How closely the file's geometry must fit the ball centres, in ball radii. A value that the file reports
# comes from the same points, whereas the part may be well off its nominal.
_REPORTED_SLACK, _NOMINAL_PLACE_SLACK, _NOMINAL_SIZE_SLACK = 0.1, 0.3, 1.0
_AT_BALL_CENTRE = 0.01  # in ball radii


def feature_table(feature: StatedFeature, probed: Probed, messages: Messages) -> dict[str, Any]:
    """The keys of a feature with points: those, the ball radius, and the side or normal of the material."""
    points, radius = probed.points, float(probed.radii[0])
    normals = unit(probed.normals) if (norm(probed.normals) > _SHORTEST_NORMAL).all() else None
    if np.isnan(probed.radii).any():
        raise NotEvaluable("its points are not compensated, and the file gives no probe radius")
    if np.ptp(probed.radii) > _SAME_RADIUS:
        if normals is None:
            raise NotEvaluable("its points need different compensations, and have no normals")
        points, radius = points - probed.radii[:, None] * normals, 0.0
    table: dict[str, Any] = {
        "shape": feature.shape,
        "points": points if normals is None else np.hstack([points, normals]),
        "units": "mm",
        "probe_radius": radius,
    }
    normal = None
    if feature.shape == "circle":
        normal = _first(feature.reported.normal, feature.nominal.normal)
    elif feature.shape in ("cylinder", "cone") and normals is None:  # it only decides between equal fits
        normal = _first(feature.reported.direction, feature.nominal.direction)
    if feature.shape in ("circle", "cylinder", "sphere", "cone"):
        by_size = radius > 0 and normals is None and feature.shape != "cone"
        table["side"] = _side(feature, points, radius, normal, messages) if by_size else feature.side
        knows_material = table["side"] is not None
    elif normals is None:
        find = _line_normal if feature.shape == "line" else _surface_normal
        normal = find(feature, points, radius, messages)
        knows_material = normal is not None
    if radius and normals is None and not knows_material:
        raise NotEvaluable("its points are ball centres, and the file does not tell where the material is")
    return table if normal is None else table | {"normal": tuple(normal.tolist())}


def _first(*vectors: Floats | None) -> Floats | None:
    return next((vector for vector in vectors if vector is not None), None)


def _side(
    feature: StatedFeature, centres: Floats, radius: float, axis: Floats | None, messages: Messages
) -> Side | None:
    """The side that the file marks, unless its diameters say otherwise.

    A bore's diameter is that of the ball centres plus that of the ball, and a shaft's is their difference.
    """
    assert feature.shape is not None
    known: dict[str, Any] = {"direction" if feature.shape == "circle" else "near": axis}
    of_centres = 2 * fit(feature.shape, centres[None], **known).radius[0]

    def implied(diameter: float | None, slack: float) -> Side | None:
        if diameter is None or not abs(abs(diameter - of_centres) - 2 * radius) < slack * radius:
            return None
        return "inner" if diameter > of_centres else "outer"

    # A nominal size never overrules the mark: the part may be that far off.
    side = (
        implied(feature.reported.diameter, _REPORTED_SLACK)
        or feature.side
        or implied(feature.nominal.diameter, _NOMINAL_SIZE_SLACK)
    )
    if side is not None and side != feature.side:
        marked = f"marked as {_NAMES[feature.side]}" if feature.side else "not marked as internal or external"
        messages.warn(
            "qif-side-corrected",
            f"feature {feature.name!r} is {marked}; it is taken as {_NAMES[side]}, "
            "because only then does its diameter in the file fit its ball centres",
            subject=f"features.{feature.name}",
        )
    return side


def _surface_normal(
    feature: StatedFeature, points: Floats, radius: float, messages: Messages
) -> Floats | None:
    """The normal of a plane or a point, reversed if the ball centres lie behind the reported surface."""
    normal, location = _first(feature.nominal.normal, feature.reported.normal), feature.reported.location
    if normal is None or location is None or not radius:
        return normal
    offset = points.mean(axis=0) - location
    across = normal if feature.shape == "point" else fit("plane", points[None]).direction[0]
    height = (offset @ across) * np.sign(across @ normal)
    if abs(height + radius) < _REPORTED_SLACK * radius:
        messages.warn(
            "qif-normal-reversed",
            "its normal points into the material, and was reversed",
            feature=feature.name,
        )
        return -normal
    if abs(height) < _AT_BALL_CENTRE * radius:
        messages.note(
            "qif-location-of-ball",
            "the file's own Location is that of the ball centre; probecast evaluates the surface",
            feature=feature.name,
        )
    return normal


def _line_normal(feature: StatedFeature, points: Floats, radius: float, messages: Messages) -> Floats | None:
    """The normal of a line's surface: the file's, or else the direction from its line to the ball centres."""
    line = fit("line", points[None])
    along = line.direction[0]
    for normal in (feature.nominal.normal, feature.reported.normal):
        if normal is not None and abs(normal @ along) < _ALONG_LINE:  # some writers put the direction there
            return normal
    for location, slack in (
        (feature.reported.location, _REPORTED_SLACK),
        (feature.nominal.location, _NOMINAL_PLACE_SLACK),
    ):
        offset = None if location is None else reject(line.point[0] - location, along)
        if offset is not None and abs(norm(offset) - radius) < slack * radius:
            messages.warn(
                "qif-normal-assumed",
                f"feature {feature.name!r} has no surface normal; "
                "the direction from its line in the file to its ball centres is used",
                subject=f"features.{feature.name}",
            )
            return unit(offset)
    return None
