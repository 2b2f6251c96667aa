"""The QIF characteristics that refer to datums or to the file's coordinates."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, text
from probecast.formats.qif.points import placement
from probecast.tasks.qif.algorithms import reference_criterion
from probecast.tasks.qif.entries import Entry, FileCoordinate
from probecast.tasks.qif.frames import Datums, Frames
from probecast.tasks.qif.positions import position_entry
from probecast.tasks.qif.profiles import PROFILES, RUNOUTS, is_form, profile_entry, runout_keys
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.together import add_lower_segment, lower_segment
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
    """`patterns` holds, by its nominal, the first member of each pattern that is reported member by member."""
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
    members = requirement.drawing.all_features(requirement.callout) if is_joined else requirement.own
    if len(members) == len(requirement.own):
        add_lower_segment(requirement, entry, datums)
        return entry
    first = patterns.get(requirement.nominal)
    if first is None:
        requirement.pattern = position_entry(requirement, members, datums)
        add_lower_segment(requirement, requirement.pattern, datums)
        patterns[requirement.nominal] = requirement
    else:
        requirement.pattern, requirement.left_out = first.pattern, first.left_out | requirement.left_out
    return entry


def _profile(requirement: Requirement, datums: Datums) -> Entry:
    """The profile of one feature. Where others share its zone, that zone must not move without them."""
    entry = profile_entry(requirement, datums)
    has_lower = lower_segment(requirement.definition) is not None
    is_united = requirement.joins_features or requirement.drawing.standard == "asme"
    is_fitted_alone = is_united and is_form(requirement) and not datums.names
    if (has_lower or is_fitted_alone) and len(requirement.drawing.all_features(requirement.callout)) > 1:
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
