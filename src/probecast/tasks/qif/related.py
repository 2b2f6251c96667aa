"""The QIF characteristics that refer to datums or to the file's coordinates."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.formats.qif.points import placement
from probecast.tasks.qif.algorithms import reference_criterion
from probecast.tasks.qif.callouts import lower_segment
from probecast.tasks.qif.entries import Entry, FileCoordinate
from probecast.tasks.qif.frames import Datums, Frames
from probecast.tasks.qif.positions import position_entry
from probecast.tasks.qif.profiles import PROFILES, RUNOUTS, is_form, profile_entry, runout_keys
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature
from probecast.tasks.qif.symbols import doubt_shared_definition, joined_features
from probecast.tasks.qif.together import add_lower_segment, is_simultaneous
from probecast.tasks.qif.zones import (
    CENTRED,
    ORIENTATIONS,
    centred_keys,
    extent_keys,
    orientation_keys,
    zone_keys,
)
from probecast.tolerancing.datums import AXES

RELATED = (*ORIENTATIONS, *CENTRED, *RUNOUTS, *PROFILES, "Position", "LinearCoordinate")
_ALONG_AXIS = 0.1  # from this cosine with a circle's axis on, a coordinate depends on the depth of probing


def related_entry(requirement: Requirement, frames: Frames, patterns: dict[Element, Requirement]) -> Entry:
    """`patterns` holds, by its symbol, the first member of each pattern that is reported member by member."""
    kind, feature = requirement.kind, requirement.own[0]
    if reference_criterion(requirement.definition) == "least-squares":
        raise NotEvaluable("it names a least-squares reference feature, which only a form has")
    name = requirement.toleranced(feature)
    datums = _datums(requirement, frames)
    if kind == "LinearCoordinate":
        return _coordinate(requirement, datums)
    if kind == "Position":
        return _position(requirement, datums, patterns)
    if kind in PROFILES:
        return _profile(requirement, datums)
    if not datums.names:
        raise NotEvaluable("it names no datums; see `datums`")
    if kind in RUNOUTS:
        return datums.entry({"feature": name} | runout_keys(requirement, feature))
    own = (centred_keys if kind in CENTRED else orientation_keys)(requirement, feature, datums)
    return datums.entry(
        {"feature": name} | own | extent_keys(requirement, feature, datums) | zone_keys(requirement, feature)
    )


def _datums(requirement: Requirement, frames: Frames) -> Datums:
    """Its own datums, or else the user's. Where the file does not give a datum's shift, there is no decision."""
    only_orients = requirement.kind in ORIENTATIONS
    datums = frames.of(requirement.definition, only_orients=only_orients)
    requirement.has_own_datums = bool(datums.names)
    if not datums.names:
        return datums if is_form(requirement) else frames.supplied(requirement.name)
    if reason := frames.state_boundaries(datums, only_orients=only_orients):
        requirement.leave_out("decision", f"{reason}; the value is that with its datums held fixed")
        return datums.held_fixed()
    return datums


def _position(requirement: Requirement, datums: Datums, patterns: dict[Element, Requirement]) -> Entry:
    """The position of its own features. If the file reports a pattern member by member, the whole is added."""
    entry = position_entry(requirement, requirement.own, datums)
    is_joined = requirement.joins_features or lower_segment(requirement.definition) is not None
    if is_joined:
        members = joined_features(requirement)
    else:
        members = _moving_together(requirement) if entry.moves else requirement.own
    if len(members) == len(requirement.own):
        add_lower_segment(requirement, entry, datums)
        return entry
    first = patterns.get(requirement.symbol)
    if first is None:
        try:
            requirement.pattern = position_entry(requirement, members, datums)
        except NotEvaluable as reason:
            requirement.leave_out("pattern", str(reason))
        else:
            add_lower_segment(requirement, requirement.pattern, datums)
        patterns[requirement.symbol] = requirement
    else:
        requirement.pattern, requirement.left_out = first.pattern, first.left_out | requirement.left_out
    requirement.is_compared = not entry.moves  # the file's value belongs to the pose of the whole pattern
    return entry


def _moving_together(requirement: Requirement) -> list[StatedFeature]:
    """The pattern of a position whose zone moves; only its own features, if they are simultaneous anyway."""
    if flag(requirement.definition, "SeparateZone") or is_simultaneous(requirement):
        return requirement.own
    try:
        listed = requirement.drawing.all_features(requirement.callout)
    except NotEvaluable as reason:
        requirement.leave_out("pattern", str(reason))
        return requirement.own
    if len(listed) == 1:
        doubt_shared_definition(requirement)
    # ASME keeps the members of a separate requirement on one gauge, too.
    return requirement.own if requirement.drawing.standard == "asme" else listed


def _profile(requirement: Requirement, datums: Datums) -> Entry:
    """The profile of one feature. Where others share its zone, that zone must not move without them."""
    entry = profile_entry(requirement, datums)
    has_lower = lower_segment(requirement.definition) is not None
    is_fitted_alone = is_form(requirement) and not datums.names
    members = requirement.own
    if has_lower or (requirement.joins_features and entry.moves):
        members = joined_features(requirement)
    elif is_fitted_alone and requirement.drawing.standard == "asme":  # such as a coplanarity
        members = requirement.drawing.all_features(requirement.callout)
        if len(members) == 1:
            doubt_shared_definition(requirement)
    if (has_lower or is_fitted_alone) and len(members) > 1:
        requirement.leave_out(
            "pattern", "a zone that several surfaces share, and no datum locates, is not supported"
        )
    else:
        add_lower_segment(requirement, entry, datums)
    return entry


def _coordinate(requirement: Requirement, datums: Datums) -> Entry:
    feature = requirement.own[0]
    axis = text(requirement.nominal, "Direction").lower().removesuffix("axis")
    if axis not in AXES:
        raise NotEvaluable("the file does not give its direction")
    origin, rows = placement(requirement.document, requirement.features.part, requirement.nominal)
    along: Floats = rows[AXES.index(axis)]
    circle_axis = feature.nominal.normal if feature.shape == "circle" else None
    if circle_axis is not None and abs(circle_axis @ along) > _ALONG_AXIS:
        requirement.features.messages.warn(
            "qif-depth-as-probed",
            "along a circle's axis, this is only where it was probed",
            characteristic=requirement.name,
        )
    entry = datums.entry(
        {"type": "coordinate", "feature": feature.name, "axis": axis, "limits": requirement.limits}
    )
    if criterion := requirement.criterion(feature):
        entry.table["criterion"] = criterion
    if datums.names or origin.any() or (rows != np.eye(3)).any():
        entry.reader = FileCoordinate
        entry.beyond["direction"] = tuple(datums.alignment.components(along).tolist())
        entry.beyond["at_origin"] = float((datums.alignment.transform.origin - origin) @ along)
    return entry
