"""What a datum frame leaves free, and the boundaries within which a datum at (M) or (L) lets the part shift."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.geometry.vectors import norm, perpendiculars
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints
from probecast.shown_units import length_text
from probecast.tolerancing.constructions.common import Common
from probecast.tolerancing.constructions.pattern import FeaturePattern
from probecast.tolerancing.datums.frame import Frame, FrameDefinition
from probecast.tolerancing.datums.system import written
from probecast.tolerancing.feature import StatedSize
from probecast.tolerancing.material import Material, MaterialFeature, stated_size
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.situation import nearness, relation

# One for each datum that counts. A composite frame's lower segment has fewer than its frame has datums.
Modifiers = tuple[Material | None, ...]
# The ranks of a gauge's zones. Each datum's boundary has FIRST_BOUNDARY plus that datum's own rank.
STOPS, FIRST_BOUNDARY, PARTNERS, JUDGED = 0, 1, 4, 5
_LIKELY_ROOM = 0.2  # of a datum's size: a boundary that is further from it is probably a slip


def _first_modified(modifiers: Modifiers) -> int:
    return next((rank for rank, modifier in enumerate(modifiers) if modifier), len(modifiers))


def freedoms(definition: FrameDefinition, modifiers: Modifiers, *, slides: bool = False) -> Freedoms:
    """The motions that no datum forbids outright. Zones that `slides` are only oriented by the datums.

    The datums before the first modified one hold what they lock. A later one without a modifier still holds the
    rotations that its direction locks. What it locks by its place stays free here, and is held by a stop.
    """
    first = _first_modified(modifiers)
    translations, rotations = {0, 1, 2}, {0, 1, 2} - set(definition.flat_rotations)
    for lock, modifier, rank in zip(definition.locks, modifiers, range(3), strict=False):
        if rank < first:
            translations -= set(lock.translations)
        if rank < first or (modifier is None and lock.is_by_direction):
            rotations -= set(lock.rotations)
    if not slides:
        return Freedoms.of(sorted(translations), sorted(rotations))
    if first == len(modifiers):
        return Freedoms.of([0, 1, 2], sorted(rotations))
    return Freedoms.of(sorted(translations), sorted(rotations), [0, 1, 2])


def datum_zones(part: Part, frame: Frame, modifiers: Modifiers, key: Hashable) -> list[HeldPoints]:
    """The zones that limit the shift: each modified datum's boundary, and the stops of later datums without one."""
    zones = []
    for rank in range(_first_modified(modifiers), len(modifiers)):
        if (modifier := modifiers[rank]) is not None:
            own = _boundaries(part, frame, rank, modifier, key)
            zones += [replace(zone, rank=FIRST_BOUNDARY + rank) for zone in own]
            continue
        stops = part.once(("stops", key, rank), partial(_stops, frame, rank))
        for place, direction in stops:
            zones.append(
                HeldPoints(frame.transform.to_outer(place[None]), place, direction[None], rank=STOPS)
            )
    return zones


def _stops(frame: Frame, rank: int) -> list[tuple[Floats, Floats]]:
    """A datum's stops in the frame's coordinates. They keep these in every run, since that datum sets the frame."""
    axes, origin = frame.axes[0], frame.origin[0]
    return [(axes @ (point - origin), axes @ normal) for point, normal in frame.definition.locks[rank].stops]


def _members(part: Part, datum: str) -> tuple[str, ...]:
    """The features of size that make up a datum. A pattern or a common datum has a boundary for each member."""
    construction = construction_of(part, datum)
    return construction.references if isinstance(construction, FeaturePattern | Common) else (datum,)


def _stated(part: Part, member: str, datum: str) -> StatedSize:
    own = stated_size(part, member)
    return stated_size(part, datum) if own.limits is None and own.boundary is None else own


def _boundaries(part: Part, frame: Frame, rank: int, modifier: Material, key: Hashable) -> list[HeldPoints]:
    """The surfaces of one datum against its boundaries."""
    name, zones = frame.definition.datums[rank], []
    for number, member in enumerate(_members(part, name)):
        feature = MaterialFeature(part, member, modifier)
        boundary, place, directions = part.once(
            ("boundary", key, rank, number), partial(_boundary, feature, frame, name, number)
        )
        capped = feature.capped(boundary, _stated(part, member, name).limits)
        zones += feature.against(capped, place, directions, frame.axes[0])
    return zones


def _boundary_size(feature: MaterialFeature, datum: str) -> float:
    """The datum's material limit, or its `boundary` unless that lies nearer to the other limit."""
    label, stated = written(datum, feature.material), _stated(feature.part, feature.name, datum)
    with located(item(f"datum {label}")):
        grows = feature.grows
    if stated.limits is None:
        if stated.boundary is None:
            raise InputError(
                f"datum {label} needs its limits of size: give feature {datum!r} size = [low, high]"
            )
        return stated.boundary
    own, other = stated.limits if grows else stated.limits[::-1]
    is_of_other = (
        stated.boundary is not None
        and feature.material == "least"
        and abs(stated.boundary - other) < abs(stated.boundary - own)
    )
    return own if stated.boundary is None or is_of_other else stated.boundary


def boundary_doubts(part: Part, frame: Frame, modifiers: Modifiers) -> list[str]:
    """A text for each modified datum whose measured size does not go with the stated one."""
    texts = []
    for datum, modifier in zip(frame.definition.datums, modifiers, strict=False):
        for member in _members(part, datum) if modifier else ():
            feature = MaterialFeature(part, member, modifier or "maximum")
            size, boundary = float(feature.size("least-squares")[0]), _boundary_size(feature, datum)
            is_capped = feature.capped(boundary, _stated(part, member, datum).limits)[0] != boundary
            if is_capped or abs(size - boundary) > _LIKELY_ROOM * size:
                texts.append(
                    f"as datum {written(datum, modifier)}, feature {member!r} has a size of "
                    f"{length_text(size, '.4f')}, which does not go with its stated size or its boundary of "
                    f"{length_text(boundary, '.4f')}"
                )
    return texts


def _boundary(
    feature: MaterialFeature, frame: Frame, datum: str, number: int
) -> tuple[float, Floats, Floats]:
    """The size of the boundary of the member `number` of `datum`, its place, and the directions in which it holds."""
    part, label, size = feature.part, written(datum, feature.material), _boundary_size(feature, datum)
    directions = _held_directions(feature, frame)
    construction = construction_of(part, datum)
    if isinstance(construction, FeaturePattern):
        return size, np.r_[construction.places[number], 0.0], directions
    place, offset = _place(part, frame, feature.name, directions)
    if offset.any():
        measured, stated_distance = float(norm(offset)), stated_size(part, feature.name).distance
        if stated_distance is None:
            part.warn(
                "datum-distance-unknown",
                f"as datum {label}, its boundary stands {length_text(measured, '.4f')} from the datums before it, "
                "as measured, which allows the most shift; give it the drawing's `distance`",
                feature=feature.name,
            )
        offset = offset * (stated_distance or measured) / measured
    return size, place + offset, directions


def unplaced_boundaries(part: Part, frame: Frame, modifiers: Modifiers) -> list[str]:
    """The modified datums whose boundaries stand at a distance from the earlier datums that is not given."""
    return [
        name
        for name, modifier in zip(frame.definition.datums, modifiers, strict=False)
        if modifier is not None
        and not isinstance(construction_of(part, name), FeaturePattern | Common)
        and stated_size(part, name).distance is None
        and _place(part, frame, name, _held_directions(MaterialFeature(part, name, modifier), frame))[1].any()
    ]


def _held_directions(feature: MaterialFeature, frame: Frame) -> Floats:
    element = feature.part.element(feature.name)
    if element.shape == "sphere":
        return np.eye(3)
    direction = _squared(frame.components(across(element))[0])
    return direction[None] if feature.faces is not None else np.array(perpendiculars(direction))


def _squared(direction: Floats) -> Floats:
    """The axis of the frame to which a measured direction is nominally parallel, or else that direction."""
    axis: Floats = np.eye(3)[np.abs(direction).argmax()]
    return axis if relation(axis, direction) == "parallel" else direction


def _place(part: Part, frame: Frame, name: str, directions: Floats) -> tuple[Floats, Floats]:
    """A datum's nominal place in two parts: what the frame itself gives, and a measured offset from its planes."""
    found = frame.coordinates(part.element(name).point[:, None])[0, 0]
    if np.count_nonzero(directions) > len(directions):  # inclined, at an angle that is not given
        return found, np.zeros(3)
    is_judged = directions.any(axis=0) & np.array(frame.definition.located)
    is_off = is_judged & (np.abs(found) > nearness(part, frame.definition.datums))
    return np.where(is_judged, 0.0, found), np.where(is_off, found, 0.0)
