"""The feature that a QIF datum stands for: one of the file's, or one that several of them make."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, text
from probecast.geometry.vectors import norm
from probecast.schema import Vector
from probecast.tasks.qif.alignment import is_parallel
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import LONGEST_NAME, StatedFeature
from probecast.tolerancing.datums.drawn_axes import axes_along

_PARALLEL = 0.999  # the least cosine between the normals of planes that are drawn parallel
_COAXIAL = 1e-3  # mm between axes that are drawn as one


def defined_datum(features: PartFeatures, definition: Element, earlier: Sequence[str] = ()) -> str:
    """The name of the feature that a DatumDefinition stands for, after the `earlier` datums."""
    name = text(definition, "DatumLabel")[:LONGEST_NAME]
    own = features.all_of(features.document.each(definition, "FeatureNominalIds", "FeatureNominal"))
    if not own:
        spellings = {f"{prefix}{name}".lower() for prefix in ("", "datum", "datum_", "datum ", "dat_")}
        own = [feature for key, feature in features.by_name.items() if key.lower() in spellings]
        if len(own) != 1:
            raise NotEvaluable(f"the file does not say which feature is datum {name!r}")
        choice = (
            f"datum {name!r} refers to no feature; by its name, it is taken to be feature {own[0].name!r}"
        )
        if own[0].name == name:
            features.messages.note("qif-datum-by-name", choice)
        else:
            features.messages.warn("qif-datum-guessed", choice)
    if definition.find("DatumTargetIds") is not None and any(feature.shape != "point" for feature in own):
        raise NotEvaluable(f"datum {name!r} has targets, and its features are not the points at them")
    names = [features.use(feature) for feature in own]
    if len(names) == 1:
        return names[0]
    return _pattern(features, own, earlier) or features.combined(_combination(name, own), names)


def common_datum(features: PartFeatures, names: list[str], earlier: Sequence[str]) -> str:
    """The name of the feature for a datum such as A-B. Parallel cylinders side by side are a pattern."""
    members = [features.by_name[name] for name in names if name in features.by_name]
    are_cylinders = len(members) == len(names) and all(member.shape == "cylinder" for member in members)
    return (_pattern(features, members, earlier) if are_cylinders else None) or features.combined(
        "common", names
    )


def pattern_axes(features: PartFeatures, datums: Sequence[str]) -> tuple[Vector, ...] | None:
    """The x, y and z in which the nominals of a pattern among these datums are given; None if there is none."""
    for name in datums:
        if features.tables[name].get("construction") == "pattern":
            return tuple((x, y, z) for x, y, z in _axes(features.members(name)[0]).tolist())
    return None


def _axes(member: StatedFeature) -> Floats:
    assert member.axis is not None
    return axes_along(member.axis, np.eye(3))


def _across(members: list[StatedFeature]) -> Floats | None:
    """The nominal places (n, 2) of parallel holes or pins, seen along their axes; None for other features."""
    places = []
    for member in members:
        first, own, place = members[0].axis, member.axis, member.nominal.location
        if first is None or own is None or place is None:
            return None
        if member.shape not in ("circle", "cylinder") or not is_parallel(first, own):
            return None
        places.append(_axes(members[0])[:2] @ place)
    return np.array(places)


def _pattern(features: PartFeatures, members: list[StatedFeature], earlier: Sequence[str]) -> str | None:
    """The name of the pattern that these features make; None if they are not parallel and side by side."""
    places = _across(members)
    if places is None or norm(np.ptp(places, axis=0)) < _COAXIAL:
        return None
    # After a central axis the pattern only stops the rotation, and its places count from that axis.
    centre = next((name for name in earlier if features.shape(name) != "plane"), None)
    origin = places.mean(axis=0)
    if centre is not None:
        if (location := features.members(centre)[0].nominal.location) is None:
            raise NotEvaluable(f"feature {centre!r} has no complete nominal")
        origin = _axes(members[0])[:2] @ location
    nominals = [{"x": x, "y": y} for x, y in (places - origin).tolist()]
    about = "" if centre is None else f" about {centre}"
    return features.combined("pattern", [member.name for member in members], about, nominals=nominals)


def _combination(name: str, members: list[StatedFeature]) -> str:
    """The construction that makes one datum of several features."""
    shapes = {member.shape for member in members}
    normals = [member.nominal.normal for member in members if member.nominal.normal is not None]
    if shapes == {"plane"} and len(normals) == len(members):
        cosines = [normals[0] @ normal for normal in normals[1:]]
        if min(cosines) > _PARALLEL:
            return "common"
        if len(members) == 2 and cosines[0] < -_PARALLEL:
            return "mid-plane"
    if shapes == {"point"}:
        return "targets"
    if _across(members) is not None:
        return "common"
    raise NotEvaluable(f"the features of datum {name!r} are not coplanar, opposite, coaxial or a pattern")
