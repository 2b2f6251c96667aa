"""The models of characteristics that refer to datums."""

from functools import partial

import numpy as np

from probecast.arrays import Floats
from probecast.methods.essential_points import models
from probecast.methods.essential_points.budget import RULES, weights
from probecast.methods.essential_points.datum_planes import datum_planes
from probecast.methods.essential_points.points import Decomposition, EssentialPoints, NoModel, Weights
from probecast.methods.essential_points.vectors import normals
from probecast.tolerancing.characteristics.coaxiality import Coaxiality
from probecast.tolerancing.characteristics.coordinates import Coordinate, DatumDistance
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.zone import Zone


def datum_distance(offset: DatumDistance | Coordinate, essential: EssentialPoints) -> Decomposition:
    """The distance of the feature's centre S from one plane of the frame."""
    definition = offset.frame(essential.part).definition
    axis = definition.axis(offset.axis if isinstance(offset, Coordinate) else offset.to)
    plane = datum_planes(essential, offset.datums)[axis]
    (s,) = essential.label(offset.feature, essential.centre(offset.feature), "S")
    return Decomposition.single(
        f"from {definition.plane_name(axis)}", models.over_plane(s, plane.anchors, plane.normals)
    )


def position(zone: Position, essential: EssentialPoints) -> list[Decomposition]:
    """For each point that the zone must hold, its distances from the planes that `nominal` names."""
    planes = datum_planes(essential, zone.datums)
    definition = zone.frame(essential.part).definition
    directions = zone.target(essential.part)[1]
    if np.count_nonzero(directions) > len(directions):
        raise NoModel(
            "there is no essential-point model for the position of an inclined feature; use monte-carlo"
        )
    axes = np.abs(directions).argmax(axis=1).tolist()
    points = _held(zone, essential)
    measured = zone.deviations(essential.part, np.array([*points.values()])[None])[0]
    decompositions = []
    for s, deviations in zip(points, measured, strict=True):
        lengths = {
            f"from {definition.plane_name(axis)}": models.over_plane(
                s, planes[axis].anchors, planes[axis].normals
            )
            for axis in axes
        }
        rules: dict[str, Weights] = {rule: partial(weights, rule, deviations=deviations) for rule in RULES}
        if len(axes) == 1:  # all rules agree
            note = f"u is twice that of the distance{_where(s, points)}"
            decompositions.append(Decomposition(lengths, rules[zone.rule], note=note))
        else:
            note = f"u is {RULES[zone.rule]} (rule {zone.rule}){_where(s, points)}"
            decompositions.append(Decomposition(lengths, rules[zone.rule], note=note, rules=rules))
    return decompositions


def coaxiality(zone: Coaxiality, essential: EssentialPoints) -> list[Decomposition]:
    """For each point that the zone must hold, twice its distance from the datum's axis or centre."""
    x_plane, y_plane, z_plane = datum_planes(essential, zone.datums)
    centres = [label for label in y_plane.anchors if label in x_plane.anchors]  # the points on the z axis
    directions = z_plane.normals
    if not zone.frame(essential.part).definition.has_axis:
        # Centres are compared in a circle's plane, or else in space.
        circle = next(
            (name for name in (zone.datums[0], zone.feature) if essential.part.shape(name) == "circle"), None
        )
        directions = () if circle is None else normals(*essential.label(circle, essential.on_circle(circle)))
    points = _held(zone, essential)
    return [
        Decomposition.single(
            "from the datum",
            models.off_axis(s, centres, directions) if directions else models.point_point(centres[0], s),
            factor=2.0,
            note=f"u is twice that of the distance{_where(s, points)}",
        )
        for s in points
    ]


def _held(zone: Zone, essential: EssentialPoints) -> dict[str, Floats]:
    """The centre, ends or corners that the zone must hold, by their letters."""
    if zone.material is not None and zone.share != "deviation":
        raise NoModel(
            "there is no essential-point model for a material bonus, only for the deviation without it"
        )
    if zone.moves(essential.part):
        raise NoModel("there is no essential-point model for a zone that may move; use monte-carlo")
    is_derived = essential.part.shape(zone.feature) not in ("plane", "line")
    points = zone.held(essential.part)[0] if is_derived else essential.spanning(zone.feature)
    points = points[[0, -1]] if is_derived and len(points) > 2 else points  # a median line's ends
    return dict(zip(essential.label(zone.feature, points, "STV"), points, strict=True))


def _where(label: str, points: dict[str, Floats]) -> str:
    """The end of a note that says which of several points the budget is for."""
    if len(points) == 1:
        return ""
    return f", at {label}, the {'end' if len(points) == 2 else 'corner'} with the largest u"
