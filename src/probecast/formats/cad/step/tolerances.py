"""Geometrical tolerances with their modifiers, zones and composite frames."""

import re
from typing import Any, Literal

from probecast.formats.cad.annotations import Geometry, Standard, Tolerance, Triple
from probecast.formats.cad.step.aspects import Aspects, Findings, once
from probecast.formats.cad.step.curves import placement, triple
from probecast.formats.cad.step.datums import MATERIALS, references
from probecast.formats.cad.step.entities import Entities, Entity, NotUnderstood
from probecast.formats.cad.step.measures import measure, scale_of
from probecast.formats.cad.step.notes import notes_on

_TYPES = {
    "ANGULARITY_TOLERANCE": "angularity",
    "CIRCULAR_RUNOUT_TOLERANCE": "circular-runout",
    "COAXIALITY_TOLERANCE": "coaxiality",
    "CONCENTRICITY_TOLERANCE": "concentricity",
    "CYLINDRICITY_TOLERANCE": "cylindricity",
    "FLATNESS_TOLERANCE": "flatness",
    "LINE_PROFILE_TOLERANCE": "line-profile",
    "PARALLELISM_TOLERANCE": "parallelism",
    "PERPENDICULARITY_TOLERANCE": "perpendicularity",
    "POSITION_TOLERANCE": "position",
    "ROUNDNESS_TOLERANCE": "roundness",
    "STRAIGHTNESS_TOLERANCE": "straightness",
    "SURFACE_PROFILE_TOLERANCE": "profile",
    "SYMMETRY_TOLERANCE": "symmetry",
    "TOTAL_RUNOUT_TOLERANCE": "total-runout",
}
# None is for a form that only repeats what the tolerance's type implies.
_ZONES: dict[str, Literal["cylinder", "sphere", "planes"] | None] = {
    "cylindrical or circular": "cylinder",
    "cylindrical": "cylinder",
    "within a cylinder": "cylinder",
    "within a circle": "cylinder",
    "spherical": "sphere",
    "within a sphere": "sphere",
    "between two parallel planes": "planes",
    "between two equidistant surfaces": None,
    "between two equidistant curves": None,
    "between two equidistant complex surfaces or two parallel planes": None,
    "between two concentric circles": None,
    "between two coaxial cylinders": None,
    "unknown": None,
    "": None,
}
_FLAGS: dict[str, dict[str, Any]] = {
    "tangent plane": {"tangent": True},
    "common zone": {"is_common_zone": True},
    "separate requirement": {"simultaneous": False},
}
HARMLESS_MODIFIERS = {
    "free state": "it holds in the free state, so the part must not be clamped out of shape",
    "statistical tolerance": "it is a statistical tolerance, which one part cannot show to be met",
}
_SEPARATE = re.compile(r"\bSEP\.? REQT\b", re.IGNORECASE)


def read_tolerances(entities: Entities, aspects: Aspects, standard: Standard | None) -> tuple[Tolerance, ...]:
    return tuple(
        _Reader(each, entities, aspects, standard).read() for each in entities.every("GEOMETRIC_TOLERANCE")
    )


class _Reader:
    """Each step fills some fields of one tolerance, so that a step which fails leaves the others' standing."""

    def __init__(
        self, entity: Entity, entities: Entities, aspects: Aspects, standard: Standard | None
    ) -> None:
        self.entity, self.entities, self.aspects, self.standard = entity, entities, aspects, standard
        self.findings = Findings()
        self.fields: dict[str, Any] = {"value": None, "geometry": Geometry()}

    def read(self) -> Tolerance:
        steps = (
            self._type, self._value, self._feature, self._datums, self._modifiers, self._unit, self._unequal,
            self._zones, self._relations, self._notes,
        )  # fmt: skip
        for step in steps:
            with self.findings.reading():
                step()
        return Tolerance(
            id=self.entity.id,
            name=self.entity.text("name"),
            obstacles=once(self.findings.obstacles),
            remarks=once(self.findings.remarks),
            **self.fields,
        )

    def _stop(self, clause: str) -> None:
        self.findings.obstacles.append(clause)

    def _type(self) -> None:
        types = [name for keyword, name in _TYPES.items() if self.entity.is_a(keyword)]
        unknown = self.entity.unknown_kinds
        self.fields["type"] = (types or unknown or ["geometric tolerance"])[0]
        for kind in unknown:
            self._stop(f"it is a {kind}, which is not understood")
        if len(types) != 1 and not unknown:
            self._stop("the file does not say which one kind of tolerance it is")

    def _value(self) -> None:
        if not self.entity.has("magnitude"):
            return self._stop("the file gives it no value")
        self.fields["value"] = measure(self.entity.one("magnitude"))
        if self.fields["value"] < 0:
            self._stop("its value is negative")

    def _feature(self) -> None:
        self.fields["geometry"] = self.aspects.geometry([self.entity.one("aspect")], self.findings)
        if not self.fields["geometry"]:
            self._stop("the file ties it to no geometry")

    def _datums(self) -> None:
        self.fields["datums"] = references(self.entity, self.findings)

    def _modifiers(self) -> None:
        modifiers = self.entity.choices("modifiers")
        for word in modifiers:
            if word in MATERIALS:
                self.fields["material"] = MATERIALS[word]
            elif word in _FLAGS:
                self.fields |= _FLAGS[word]
            elif word in HARMLESS_MODIFIERS:
                self.findings.remarks.append(HARMLESS_MODIFIERS[word])
            else:
                self._stop(f"it has the modifier {word}, which is not applied")
        if len({MATERIALS[word] for word in modifiers if word in MATERIALS}) > 1:
            self._stop("it has different material modifiers")
        if self.entity.has("maximum"):
            self._stop("it has a maximum value that limits its bonus, which is not applied")
            self.fields["maximum"] = measure(self.entity.one("maximum"))

    def _unit(self) -> None:
        if not self.entity.is_a("GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT"):
            return
        per = [measure(self.entity.one("unit_size"))]
        area = " ".join(self.entity.choices("area_type"))
        if area == "rectangular":
            per.append(measure(self.entity.one("second_size")))
        elif area == "square":
            per *= 2
        elif area != "circular" and self.entity.is_a("GEOMETRIC_TOLERANCE_WITH_DEFINED_AREA_UNIT"):
            self._stop(f"it holds per area of the shape {area!r}, which is not read")
        if min(per) <= 0:
            self._stop("the length or area that it holds for has no size")
        self.fields |= {"per": tuple(per), "per_is_circle": area == "circular"}

    def _unequal(self) -> None:
        """One attribute holds either ASME's (U), the part of the zone that adds material, or ISO's UZ, its offset."""
        if not self.entity.is_a("UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE"):
            return
        displacement, width = measure(self.entity.one("displacement")), self.fields["value"]
        if width is None:
            return
        standard = self.standard
        if standard is None and (displacement <= 0 or displacement > width):
            # (U) lies between 0 and the zone's width, and nobody writes UZ 0.
            standard = "asme" if displacement == 0 else "iso"
        if standard is None:
            self._stop("its zone is unequal, by ASME's (U) or by ISO's UZ, and the file does not say which")
        elif standard == "iso":
            self.fields["outside"] = width / 2 + displacement
        elif 0 <= displacement <= width:
            self.fields["outside"] = displacement
        else:
            self._stop("its unequal zone has a value after (U) that is not between 0 and the tolerance")

    def _zones(self) -> None:
        zones = self.entities.users(self.entity, "TOLERANCE_ZONE", "tolerances")
        forms = {zone.one("form").term("name") for zone in zones if zone.has("form")}
        for form in sorted(forms - _ZONES.keys()):
            self._stop(f"its zone has the form {form!r}, which is not read")
        shapes = {_ZONES.get(form) for form in forms} - {None}
        if len(shapes) > 1:
            self._stop("it has zones of different forms")
        elif shapes:
            self.fields["zone"] = shapes.pop()
        for zone in zones:
            if zone.unknown_kinds or zone.is_a("TOLERANCE_ZONE_WITH_DATUM"):
                self._stop(f"its zone {zone} is oriented by a datum of its own, which is not applied")
            for definition in self.entities.users(zone, "TOLERANCE_ZONE_DEFINITION", "zone"):
                self._zone_definition(definition)
            for link, plane in self.aspects.related(zone, as_the="relating"):
                is_section = self.fields["type"] in ("straightness", "line-profile")
                if is_section and link.term("relation_name") == "affected plane association":
                    self.fields["section"] = self._normal(plane)
                else:
                    self._stop(f"its zone is oriented by {plane}, which is not applied")

    def _zone_definition(self, definition: Entity) -> None:
        if definition.is_a("PROJECTED_ZONE_DEFINITION"):
            self.fields["projected"] = measure(definition.one("length"))
            self.fields["projected_from"] = self.aspects.geometry(
                definition.many("projection_end"), self.findings
            )
            if self.fields["projected"] <= 0:
                self._stop("its projected zone has no length")
            if definition.has("offset") and measure(definition.one("offset")):
                self._stop("its projected zone has an offset, which is not applied")
        elif definition.is_a("RUNOUT_ZONE_DEFINITION"):
            self._stop("its run-out is taken at a stated angle, which is not applied")
        elif definition.unknown_kinds or definition.cited("boundaries"):
            self._stop(f"its zone is bounded by {definition}, which is not applied")

    def _normal(self, plane: Entity) -> Triple:
        for item, representation in self.aspects.items(plane):
            if item.is_a("PLANE", "AXIS2_PLACEMENT_3D"):
                position = item.one("position") if item.is_a("PLANE") else item
                return triple(placement(position, scale_of(representation)).z)
        raise NotUnderstood(plane, "is the plane of its sections, but has no direction")

    def _relations(self) -> None:
        kind = "GEOMETRIC_TOLERANCE_RELATIONSHIP"
        below = self.entities.users(self.entity, kind, "relating")
        above = self.entities.users(self.entity, kind, "related")
        for link in (*below, *above):
            if link.term("name") != "composite":
                self._stop(
                    f"{link.id} ties it to another tolerance by {link.term('name')!r}, which is not applied"
                )
        uppers = {
            link.one("relating", "GEOMETRIC_TOLERANCE") for link in above if link.term("name") == "composite"
        }
        if len(uppers) > 1:
            self._stop("it is the lower segment of several composite frames")
        elif uppers:
            upper = uppers.pop()
            # Each segment is tighter than the one above, so segments cannot follow one another in a loop either.
            if measure(upper.one("magnitude")) <= measure(self.entity.one("magnitude")):
                return self._stop(
                    f"it is the segment below {upper.id} in a composite frame, but is no tighter"
                )
            self.fields["upper"] = upper.id

    def _notes(self) -> None:
        for text in notes_on([self.entity, *self.entity.many("aspect")], self.entities):
            self.findings.remarks.append(f"it has the note {text!r}")
        if any(_SEPARATE.search(text) for text in notes_on([self.entity], self.entities)):
            self.fields["simultaneous"] = False
