"""The QIF characteristics that refer to datums or to the file's coordinates."""

from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, text
from probecast.formats.qif.points import placement
from probecast.tasks.qif.algorithms import reference_criterion
from probecast.tasks.qif.datums import Datums, Frames
from probecast.tasks.qif.profiles import PROFILES, RUNOUTS, profile_keys, runout_keys
from probecast.tasks.qif.requirement import Requirement, Table
from probecast.tasks.qif.stated import StatedFeature
from probecast.tasks.qif.zones import (
    CENTRED,
    ORIENTATIONS,
    centred_keys,
    orientation_keys,
    position_keys,
    require_points_as_they_are,
    zone_keys,
)
from probecast.tolerancing.datums import AXES

RELATED = (*ORIENTATIONS, *CENTRED, *RUNOUTS, *PROFILES, "Position", "LinearCoordinate")
_ALONG_AXIS = 0.1  # from this cosine with a circle's axis on, a coordinate depends on the depth of probing


@dataclass(frozen=True)
class RelatedTables:
    """Makes the tables of these characteristics."""

    frames: Frames
    coordinates: dict[str, Table] = field(default_factory=dict)  # those that must become FileCoordinates

    def table(self, requirement: Requirement, feature: StatedFeature) -> Table:
        kind = requirement.kind
        if reference_criterion(requirement.definition) == "least-squares":
            raise NotEvaluable("it names a least-squares reference feature, which only a form has")
        keys: Table = {"feature": requirement.toleranced(feature)}
        datums = self.frames.of(requirement.definition, only_orients=kind in ORIENTATIONS)
        if kind in ("LineProfile", "SurfaceProfile") and not datums.names and feature.shape != "point":
            keys["best_fit"] = True  # with no datums, the tolerance is one of form
        elif not datums.names:
            datums = self.frames.supplied(requirement.name)
        keys |= datums.keys
        if kind == "LinearCoordinate":
            return keys | self._coordinate(requirement, feature, datums, keys)
        if kind in PROFILES:
            require_points_as_they_are(requirement)
            return keys | profile_keys(requirement, feature, datums.alignment)
        if kind == "Position":
            return keys | position_keys(requirement, feature, datums) | zone_keys(requirement, feature)
        if not datums.names:
            raise NotEvaluable("it names no datums; see `datums`")
        if kind in RUNOUTS:
            require_points_as_they_are(requirement)
            return keys | runout_keys(requirement, feature)
        own = (centred_keys if kind in CENTRED else orientation_keys)(requirement, feature, datums)
        return keys | own | zone_keys(requirement, feature)

    def _coordinate(
        self, requirement: Requirement, feature: StatedFeature, datums: Datums, keys: Table
    ) -> Table:
        """The keys of a coordinate. One that needs a transform is also entered in `coordinates`."""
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
        own = {"type": "coordinate", "axis": axis, "limits": requirement.limits}
        if criterion := requirement.criterion(feature):
            own["criterion"] = criterion
        if datums.names or origin.any() or (rows != np.eye(3)).any():
            direction = tuple(datums.alignment.components(along).tolist())
            at_origin = float((datums.alignment.transform.origin - origin) @ along)
            self.coordinates[requirement.name] = keys | own | {"direction": direction, "at_origin": at_origin}
        return own
