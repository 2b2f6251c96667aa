"""Which features one symbol on the drawing ties together, however the export lays it out.

An export may give each feature of a symbol an item and a nominal of its own, so that they share only the
definition. But unrelated features share definitions too, just for their tolerance value.
"""

from probecast.formats.qif.document import flag
from probecast.tasks.qif.alignment import is_parallel
from probecast.tasks.qif.callouts import lower_segment
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature

_SAME_SIZE = 1e-3  # mm between diameters that are drawn equal
_REMEDY = "export all features of the symbol under one characteristic"


def joined_features(requirement: Requirement) -> list[StatedFeature]:
    """All features of a requirement whose definition ties several together: by a common zone or a lower segment.

    If its nominal has no others, they are the like ones that share its definition, which is then its `symbol`.
    If those are not known either, that is said.
    """
    listed = requirement.drawing.all_features(requirement.callout)
    if len(listed) > requirement.callout.features_per_result:
        return listed
    sharing = requirement.drawing.lone_features(requirement.definition)
    is_shared = len(sharing) > len(listed)
    if is_shared and all(_are_alike(listed[0], other) for other in sharing):
        requirement.symbol = requirement.definition
        requirement.features.messages.note(
            "qif-joined-by-definition",
            f"{len(sharing)} features from {sharing[0].name!r} on share a definition that ties features together, "
            "so they are taken as those of one symbol",
        )
        return sharing
    has_lower = lower_segment(requirement.definition) is not None
    what = "lower segment" if has_lower else "common zone or tolerance"
    # One surface may well have a composite profile, and one feature may hold the points of a continuous one.
    needs_others = flag(requirement.definition, "CommonZone") or requirement.kind == "Position"
    if is_shared or needs_others:
        requirement.leave_out(
            "pattern", f"the file does not say which other features share its {what}; {_REMEDY}"
        )
    else:
        requirement.features.messages.warn(
            "qif-lone-feature",
            f"its {what} is judged on this feature alone, since the file names no other",
            characteristic=requirement.name,
        )
    return listed


def doubt_shared_definition(requirement: Requirement) -> None:
    """Leave out the pattern of a lone feature whose zone moves, if a like one has the same definition.

    The two may be one symbol, whose zones move together, or may only have equal tolerances.
    """
    own = requirement.own[0]
    sharing = requirement.drawing.lone_features(requirement.definition)
    like = next((other for other in sharing if other is not own and _are_alike(own, other)), None)
    if like is not None:
        requirement.leave_out(
            "pattern",
            f"feature {like.name!r} has the same definition, and the file does not say whether their zones move "
            f"as one; {_REMEDY}, or give each its own definition",
        )


def _are_alike(first: StatedFeature, second: StatedFeature) -> bool:
    """Whether two features are drawn with one shape and size, and faces also with one direction."""
    if first.shape != second.shape:
        return False
    if first.shape in ("plane", "line") and first.axis is not None and second.axis is not None:
        return is_parallel(first.axis, second.axis)
    return abs((first.nominal.diameter or 0) - (second.nominal.diameter or 0)) < _SAME_SIZE
