"""Nominal places as a drawing gives them: by coordinates, by radius and angle, or as a bolt circle."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema

from probecast.errors import InputError, item, located, unknown
from probecast.schema import context_of
from probecast.units import quantity

AXES = ("x", "y", "z")
RANKS = ("primary", "secondary", "tertiary")
_POLAR = ("radius", "diameter", "angle")
_CIRCLE = ("radius", "diameter", "start", "step", "count", "z")
MAX_MEMBERS = 1000
_DECIMALS = 12  # so that the cosine of 90° is zero


def read_place(given: Any, units: str) -> dict[str, float]:
    """One place in millimetres, by x, y and z or by the distances from the frame's planes."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table such as {{ x = 45, y = 26 }}, not {given!r:.60}")
    found = {}
    for key, value in given.items():
        if key not in AXES + RANKS + _POLAR:
            raise unknown("key", key, AXES + RANKS + _POLAR)
        with located(key):
            found[key] = quantity(value, "angle" if key == "angle" else "length", units)
    if found.keys() & set(_POLAR):
        found = _from_polar(found)
    if not found:
        raise InputError("give one, two or three distances")
    if not found.keys() <= set(AXES):
        if not found.keys() <= set(RANKS):
            raise InputError("use x, y and z, or primary, secondary and tertiary, not both")
        if min(found.values()) < 0:
            raise InputError("distances from the planes have no sign; x, y and z have one")
    return found


def _from_polar(polar: dict[str, float]) -> dict[str, float]:
    if polar.keys() - {"z"} not in ({"radius", "angle"}, {"diameter", "angle"}):
        raise InputError("a polar place takes its angle and either a radius or a diameter, and at most a z")
    radius = polar["radius"] if "radius" in polar else polar["diameter"] / 2
    if radius < 0:
        raise InputError("a radius or a diameter cannot be negative")
    x, y = (round(radius * part(polar["angle"]), _DECIMALS) + 0.0 for part in (math.cos, math.sin))
    return {"x": x, "y": y} | ({"z": polar["z"]} if "z" in polar else {})


def _bolt_circle(given: Mapping[str, Any], count: int, units: str) -> list[dict[str, Any]]:
    """The polar places of `count` features, from the angle `start` on, `step` apart."""
    for key in given:
        if key not in _CIRCLE:
            raise unknown("key", key, _CIRCLE)
    if given.get("count", count) != count:
        raise InputError(f"{given['count']!r:.20} places for {count} features", key="count")
    angles = {"start": 0.0, "step": 2 * math.pi / max(count, 1)}
    for key in angles.keys() & given.keys():
        with located(key):
            angles[key] = quantity(given[key], "angle", units)
    shared = {key: given[key] for key in ("radius", "diameter", "z") if key in given}
    return [shared | {"angle": math.degrees(angles["start"] + at * angles["step"])} for at in range(count)]


def _read_places(given: Any, info: ValidationInfo) -> Any:
    """The places of a table's `features`, or of its `count` members."""
    units, count = context_of(info).units, info.data.get("count") or len(info.data.get("features") or ())
    if isinstance(given, Mapping):
        given = _bolt_circle(given, count, units)
    if not isinstance(given, list | tuple):
        raise InputError("expected a place for each feature, or a bolt circle: { diameter = 90, start = 30 }")
    if count and len(given) != count:
        raise InputError(f"{len(given)} places for {count} features")
    places = []
    for number, place in enumerate(given, 1):
        with located(item(f"place {number}")):
            places.append(read_place(place, units))
    return places


_PLACE = {"type": "object", "additionalProperties": {"type": ["number", "string"]}}
Place = Annotated[
    dict[str, float],
    BeforeValidator(lambda given, info: read_place(given, context_of(info).units)),
    WithJsonSchema(_PLACE),
]
Places = Annotated[
    tuple[dict[str, float], ...],
    BeforeValidator(_read_places),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _PLACE}, _PLACE]}),
]
