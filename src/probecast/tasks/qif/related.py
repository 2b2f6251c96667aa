"""The QIF characteristics that refer to datums or to the file's coordinates."""

from dataclasses import dataclass, field
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, text
from probecast.formats.qif.points import placement
from probecast.tasks.qif.alignment import Alignment, align, nominal_points, surface_of
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.characteristics import Table, criterion, tolerance
from probecast.tasks.qif.datums import own_datums
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tolerancing.characteristic import Limits
from probecast.tolerancing.datums import AXES, RANKS

_ORIENTATIONS = {
    "Parallelism": "parallelism",
    "Perpendicularity": "perpendicularity",
    "Angularity": "angularity",
}
_CENTRED = {"Coaxiality": "coaxiality", "Concentricity": "concentricity", "Symmetry": "symmetry"}
_RUNOUTS = {"CircularRunout": "circular-runout", "TotalRunout": "total-runout"}
_PROFILES = ("PointProfile", "LineProfile", "SurfaceProfile")
RELATED = (*_ORIENTATIONS, *_CENTRED, *_RUNOUTS, *_PROFILES, "Position", "LinearCoordinate")
_MATERIALS = {"MAXIMUM": "maximum", "LEAST": "least"}
_ALONG_AXIS = 0.1  # from this cosine with a circle's axis on, a coordinate depends on the depth of probing


@dataclass(frozen=True)
class RelatedTables:
    """Makes the tables of these characteristics, and keeps the alignment of each datum frame."""

    features: PartFeatures
    callouts: list[Callout]
    supplied: tuple[str, ...]  # the user's datums, for the characteristics that have none
    coordinates: dict[str, Table] = field(default_factory=dict)  # those that must become FileCoordinates
    _alignments: dict[tuple[str, ...], Alignment] = field(default_factory=dict)

    def table(self, callout: Callout, feature: StatedFeature) -> Table:
        kind = callout.kind
        keys = {"feature": self.features.use(feature), **own_datums(self.features, callout)}
        if kind in ("LineProfile", "SurfaceProfile") and "datums" not in keys and feature.shape != "point":
            keys["best_fit"] = True  # with no datums, the tolerance is one of form
        elif "datums" not in keys and self.supplied:
            keys["datums"] = self.supplied
        datums = keys.get("datums", ())
        if kind == "LinearCoordinate":
            return keys | self._coordinate(callout, feature, keys)
        if kind in _PROFILES:
            return keys | self._profile(callout, feature, self.alignment(datums))
        if kind == "Position":
            return (
                keys | self._position(callout, feature, self.alignment(datums)) | self._zone(callout, feature)
            )
        if not datums:
            raise NotEvaluable("it names no datums; see `datums`")
        if kind in _RUNOUTS:
            if callout.nominal(self.features.document).find("ZoneDirection") is not None:
                self.features.messages.warn(
                    "qif-zone-direction-ignored",
                    "taken along the surface's normal, not its ZoneDirection",
                    characteristic=callout.name,
                )
            return keys | {"type": _RUNOUTS[kind]} | tolerance(self.features, callout)
        own = {"type": _CENTRED[kind]} if kind in _CENTRED else self._orientation(callout, feature, datums)
        return keys | own | self._zone(callout, feature)

    def alignment(self, datums: tuple[str, ...]) -> Alignment:
        if datums not in self._alignments:
            self._alignments[datums] = align(self.features, datums)
        return self._alignments[datums]

    def _zone(self, callout: Callout, feature: StatedFeature) -> Table:
        """The keys of the zone and its material requirement, and of the axis that must lie within it."""
        document, keys = self.features.document, {}
        if feature.shape in ("circle", "cylinder", "sphere"):
            keys = criterion(self.features, callout, *feature.elements)
            keys = {} if "statistic" in keys else dict(keys)  # a two-point size has no axis
        if feature.shape == "cylinder" and feature.nominal.length:
            keys["length"] = abs(feature.nominal.length)
        definition = callout.definition(document)
        material = _MATERIALS.get(text(definition, "MaterialCondition"))
        is_capped = definition.find("MaximumToleranceValue") is not None
        size = self._size(callout, feature) if material and not is_capped else None
        if not size or None in size:
            return keys | tolerance(self.features, callout)
        return keys | {
            "material": material,
            "size": size,
            "tolerance": document.quantity(definition, "ToleranceValue"),
        }

    def _size(self, callout: Callout, feature: StatedFeature) -> Limits | None:
        """The limits of the feature's diameter; None unless the file gives exactly one pair."""
        document = self.features.document
        named = document.follow(callout.definition(document), "SizeCharacteristicDefinitionId", "Definition")
        sizes = [size for element in feature.elements for size in self._diameters.get(element, ())]
        found = {size.limits(document) for size in sizes if named in (None, size.definition(document))}
        return found.pop() if len(found) == 1 else None

    @cached_property
    def _diameters(self) -> dict[Element | None, list[Callout]]:
        """The callouts of diameters, by the element of their feature."""
        found: dict[Element | None, list[Callout]] = {}
        for callout in self.callouts:
            if callout.kind in ("Diameter", "SphericalDiameter"):
                for element in callout.features(self.features.document):
                    found.setdefault(element, []).append(callout)
        return found

    def _position(self, callout: Callout, feature: StatedFeature, alignment: Alignment) -> Table:
        """The keys of a position: the nominal coordinates that its zone limits, in the datum frame."""
        zone = callout.definition(self.features.document).find("ZoneShape/*")
        if feature.nominal.location is None or zone is None:
            raise NotEvaluable("it has no nominal location or no zone shape")
        if text(zone, "ZoneOrientationEnum") or zone.find("CoordinateSystemId") is not None:
            raise NotEvaluable("its zone's direction is given in a way that is not supported")
        place, frame = alignment.coordinates(feature.nominal.location), alignment.definition
        axes, inclination = _limited_axes(zone, feature, alignment)
        if inclination is None and not all(frame.signed[axis] for axis in axes):
            # The datums give these axes no sense, so the nominals are distances from the datum planes.
            distances = {RANKS[frame.planes.index(axis)]: abs(place[axis]) for axis in axes}
            return {"type": "position", "nominal": distances}
        inclined = {} if inclination is None else {"direction": tuple(inclination.tolist())}
        return {"type": "position", "nominal": {AXES[axis]: place[axis] for axis in axes}, **inclined}

    def _orientation(self, callout: Callout, feature: StatedFeature, datums: tuple[str, ...]) -> Table:
        document = self.features.document
        keys: Table = {"type": _ORIENTATIONS[callout.kind]}
        if callout.kind == "Angularity":
            angle = document.quantity(callout.nominal(document), "Angle", "Angular")
            if angle is None:
                raise NotEvaluable("the file does not give its nominal angle")
            keys["angle"] = np.degrees(angle)
        definition = callout.definition(document)
        across = direction(definition, "ZoneShape/PlanarZone/ZoneOrientationVector")
        if feature.shape == "plane" or self.features.on_surface(feature.name):
            return keys
        if definition.find("ZoneShape/DiametricalZone") is not None:
            return keys | {"zone": "cylinder"}
        if across is not None:
            alignment = self.alignment(datums)
            if len(axes := np.flatnonzero(alignment.components(across))) != 1:
                raise NotEvaluable(
                    "its zone is not parallel to a plane of its datum frame, which is not supported"
                )
            keys["zone"] = RANKS[alignment.definition.planes.index(axes[0])]
        return keys

    def _profile(self, callout: Callout, feature: StatedFeature, alignment: Alignment) -> Table:
        """The keys of a profile: the nominal points in the datum frame, and a tolerance or signed limits."""
        document, surface = self.features.document, surface_of(self.features, feature.name)
        if feature.shape == "cone" or (
            feature.shape in ("circle", "cylinder", "sphere") and not feature.nominal.diameter
        ):
            raise NotEvaluable(f"the nominal surface of feature {feature.name!r} is not known")
        places, normals = nominal_points(feature, surface)
        if not normals.any(axis=1).all():
            raise NotEvaluable(f"feature {feature.name!r} has no nominal normal")
        keys = {
            "type": "profile",
            "nominal": np.hstack([alignment.coordinates(places), alignment.components(normals)]),
        }
        definition = callout.definition(document)
        width, outer, middle = (
            document.quantity(definition, tag)
            for tag in ("ToleranceValue", "OuterDisposition", "UnequallyDisposedZone")
        )
        if width is None:
            raise NotEvaluable("it has no ToleranceValue")
        if outer is None and middle is None and (callout.kind != "PointProfile" or len(places) > 1):
            return keys | {"tolerance": width}
        if not surface.oriented and surface.feature.normals is None:
            raise NotEvaluable(
                f"the file does not tell on which side of feature {feature.name!r} the material is"
            )
        outer = (middle or 0) + width / 2 if outer is None else outer
        return keys | {"limits": (outer - width, outer)}

    def _coordinate(self, callout: Callout, feature: StatedFeature, keys: Table) -> Table:
        """The keys of a coordinate. One that needs a transform is also entered in `coordinates`."""
        document = self.features.document
        nominal = callout.nominal(document)
        axis = text(nominal, "Direction").lower().removesuffix("axis")
        if axis not in AXES:
            raise NotEvaluable(f"its direction {text(nominal, 'Direction')!r:.30} is not supported")
        origin, rows = placement(document, self.features.part, nominal)
        along: Floats = rows[AXES.index(axis)]
        circle_axis = feature.nominal.normal if feature.shape == "circle" else None
        if circle_axis is not None and abs(circle_axis @ along) > _ALONG_AXIS:
            self.features.messages.warn(
                "qif-depth-as-probed",
                "along a circle's axis, this is only where it was probed",
                characteristic=callout.name,
            )
        own = {"type": "coordinate", "axis": axis, "limits": callout.limits(document)}
        if "datums" in keys or origin.any() or (rows != np.eye(3)).any():
            alignment = self.alignment(keys.get("datums", ()))
            direction = tuple(alignment.components(along).tolist())
            at_origin = float((alignment.transform.origin - origin) @ along)
            self.coordinates[callout.name] = keys | own | {"direction": direction, "at_origin": at_origin}
        return own


def _limited_axes(
    zone: Element, feature: StatedFeature, alignment: Alignment
) -> tuple[list[int], Floats | None]:
    """The frame's axes along which a position's zone limits the feature, and the zone's direction if inclined.

    The direction is a cylindrical zone's axis, or a flat zone's normal. An inclined zone takes all three axes.
    """
    if zone.tag == "SphericalZone":
        return [0, 1, 2], None
    is_cylindrical = zone.tag == "DiametricalZone"
    # A plane gives its direction to a flat zone, and any other feature to a cylindrical one.
    suits_feature = is_cylindrical != (feature.shape == "plane")
    given = direction(zone, "ZoneOrientationVector")
    if given is None and suits_feature:
        has_axis = feature.shape in ("cylinder", "cone", "line")
        given = feature.nominal.direction if has_axis else feature.nominal.normal
    if given is None:
        raise NotEvaluable("the file does not give the direction of its zone")
    components = alignment.components(given)
    if np.count_nonzero(components) == 1:
        limited = components == 0 if is_cylindrical else components != 0
        return np.flatnonzero(limited).tolist(), None
    if not suits_feature:
        raise NotEvaluable("a zone of this shape that is inclined to the datums is not supported")
    return [0, 1, 2], components
