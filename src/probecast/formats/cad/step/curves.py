"""Places, directions, and points along the curves that belong to no face (ISO 10303-42)."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.formats.cad.annotations import Triple
from probecast.formats.cad.step.entities import Entity, NotUnderstood
from probecast.formats.cad.step.measures import Scale

_POINTS_ON_LINE, _POINTS_ON_CURVE = 5, 17
_HIGHEST_DEGREE = 25  # as in CAD kernels
_TINY = 1e-9


@dataclass(frozen=True)
class Placement:
    origin: Floats
    z: Floats
    x: Floats


def triple(vector: Floats) -> Triple:
    x, y, z = vector.tolist()
    return x, y, z


def _coordinates(entity: Entity) -> Floats:
    found = entity.figures("coordinates")
    if len(found) != 3:
        raise NotUnderstood(entity, "does not have three coordinates")
    return np.array(found)


def _unit(vector: Floats, entity: Entity) -> Floats:
    length = float(np.linalg.norm(vector))
    if length < _TINY:
        raise NotUnderstood(entity, "gives no direction")
    return vector / length


def placement(entity: Entity, scale: Scale) -> Placement:
    """An AXIS2_PLACEMENT_3D, whose axes are the model's where it leaves them out."""
    z = _unit(_coordinates(entity.one("axis")), entity) if entity.has("axis") else np.eye(3)[2]
    if entity.has("ref_direction"):
        towards = _coordinates(entity.one("ref_direction"))
    else:
        towards = np.eye(3)[1 if abs(z[0]) > 1 - _TINY else 0]
    origin = _coordinates(entity.one("location")) * scale.length
    return Placement(origin, z, _unit(towards - (towards @ z) * z, entity))


def points_on(item: Entity, scale: Scale) -> tuple[Triple, ...]:
    """Points in mm along a curve, or along all the curves of a set."""
    found: list[Floats] = []
    waiting, seen = [item], set()
    while waiting:
        entity = waiting.pop()
        if entity in seen:
            continue
        seen.add(entity)
        if entity.is_a("GEOMETRIC_SET", "COMPOSITE_CURVE"):
            waiting += reversed(entity.many("elements"))
        elif entity.is_a("COMPOSITE_CURVE_SEGMENT"):
            waiting.append(entity.one("curve"))
        else:
            found += list(_points(entity, scale) * scale.length)
    if not found or not np.isfinite(found).all():
        raise NotUnderstood(item, "has no usable points")
    return tuple(map(triple, found))


def _points(entity: Entity, scale: Scale) -> Floats:
    """In the file's unit."""
    if entity.is_a("CARTESIAN_POINT"):
        return _coordinates(entity)[None]
    if entity.is_a("VERTEX_POINT"):
        return _coordinates(entity.one("point"))[None]
    if entity.is_a("POLYLINE"):
        return np.array([_coordinates(point) for point in entity.many("points")])
    trimmed = entity if entity.is_a("TRIMMED_CURVE") else None
    basis = entity.one("basis") if trimmed else entity
    if basis.is_a("LINE") and trimmed:
        return _line(basis, trimmed)
    if basis.is_a("CIRCLE", "ELLIPSE"):
        return _arc(basis, trimmed, scale)
    if basis.is_a("B_SPLINE_CURVE_WITH_KNOTS"):
        return _spline(basis, trimmed)
    raise NotUnderstood(basis, "is no face, edge, point or bounded curve that is read")


def _trims(trimmed: Entity) -> list[Floats | float]:
    """Each end as a point, which no unit of angle can put in doubt, or else as a parameter."""
    return [
        _coordinates(trimmed.one(end)) if trimmed.cited(end) else trimmed.figure(end)
        for end in ("trim_1", "trim_2")
    ]


def _line(line: Entity, trimmed: Entity) -> Floats:
    vector = line.one("vector")
    step = _unit(_coordinates(vector.one("direction")), vector) * vector.figure("magnitude")
    origin = _coordinates(line.one("point"))
    start, end = (origin + trim * step if isinstance(trim, float) else trim for trim in _trims(trimmed))
    return np.linspace(start, end, _POINTS_ON_LINE)


def _arc(conic: Entity, trimmed: Entity | None, scale: Scale) -> Floats:
    """The points centre + a cos(t) x + b sin(t) y."""
    frame = placement(conic.one("position"), Scale(1.0, 1.0))
    y = np.cross(frame.z, frame.x)
    a = conic.figure("radius")
    b = conic.figure("second_radius") if conic.is_a("ELLIPSE") else a

    def angle(trim: Floats | float) -> float:
        if isinstance(trim, float):
            return trim * scale.angle
        return math.atan2(a * (trim - frame.origin) @ y, b * (trim - frame.origin) @ frame.x)

    start, end = map(angle, _trims(trimmed)) if trimmed else (0.0, 0.0)
    sense = -1 if trimmed and trimmed.choices("sense") == ["f"] else 1
    sweep = (sense * (end - start)) % math.tau
    # Ends that meet, but for their rounding, make a whole turn.
    angles = start + sense * np.linspace(0, sweep if sweep > 1e-6 else math.tau, _POINTS_ON_CURVE)
    return np.asarray(frame.origin + np.outer(a * np.cos(angles), frame.x) + np.outer(b * np.sin(angles), y))


def _spline(spline: Entity, trimmed: Entity | None) -> Floats:
    from scipy.interpolate import BSpline

    poles = np.array([_coordinates(point) for point in spline.many("points")])
    weights = np.array(spline.figures("weights") or [1.0] * len(poles))
    degree, counts = int(spline.figure("degree")), [int(each) for each in spline.figures("multiplicities")]
    knots = spline.figures("knots")
    is_sound = (
        0 < degree < min(len(poles), _HIGHEST_DEGREE + 1)
        and len(counts) == len(knots)
        and sum(counts) == len(poles) + degree + 1
        and min(counts) > 0
        and len(weights) == len(poles)
        and weights.min() > _TINY
    )
    all_knots = np.repeat(knots, counts) if is_sound else np.zeros(0)
    if not is_sound or (np.diff(all_knots) < 0).any() or all_knots[degree] == all_knots[-degree - 1]:
        raise NotUnderstood(spline, "has knots, weights and points that do not agree")
    start, end = all_knots[degree], all_knots[-degree - 1]
    if trimmed:
        start, end = np.clip([trimmed.figure("trim_1"), trimmed.figure("trim_2")], start, end)
    curve = BSpline(all_knots, np.column_stack([poles * weights[:, None], weights]), degree)
    homogeneous = curve(np.linspace(start, end, _POINTS_ON_CURVE))
    return np.asarray(homogeneous[:, :3] / homogeneous[:, 3:])
