"""Sizes, distances and angles, with their limits and modifiers."""

import math
import re
from typing import Any

from probecast.formats.cad.annotations import Dimension
from probecast.formats.cad.step.aspects import Aspects, Findings, once, sides_of
from probecast.formats.cad.step.curves import placement, triple
from probecast.formats.cad.step.entities import Entities, Entity, NotUnderstood
from probecast.formats.cad.step.measures import DECIMALS, Quantity, measure, scale_of
from probecast.formats.cad.step.notes import callouts_of, notes_on, shown_texts
from probecast.formats.cad.step.tolerances import HARMLESS_MODIFIERS

_SIZES = {
    "diameter": "diameter",
    "spherical diameter": "diameter",
    "radius": "radius",
    "spherical radius": "radius",
    "thickness": "width",
    "width": "width",
}
_LOCATIONS = {"linear distance": "distance", "distance": "distance", "": "distance"}
_MODIFIERS: dict[str, dict[str, Any]] = {
    "theoretical": {"is_basic": True},
    "auxiliary": {"is_basic": True},
    "envelope requirement": {"envelope": True},
    "independency": {"envelope": False},
    "two point size": {"criterion": "two-point"},
    "least squares association criteria": {"criterion": "least-squares"},
    "maximum inscribed association criteria": {"criterion": "maximum-inscribed"},
    "minimum circumscribed association criteria": {"criterion": "minimum-circumscribed"},
    "minimax chebyshev association criteria": {"criterion": "minimum-zone"},
}
_HARMLESS = {
    "statistical": HARMLESS_MODIFIERS["statistical tolerance"],
    "free state condition": HARMLESS_MODIFIERS["free state"],
}
_VALUES = ("nominal value", "lower limit", "upper limit")
_FIT_CLASS = re.compile(r"([A-Za-z]{1,2}?)(?:IT)?(\d{1,2})")
_THREAD = re.compile(r"\bM\d{1,3}(?:[.,]\d+)?(?: ?[xX×] ?\d|-\d[A-Ha-h])|\b(?:UN[CFJ]?|UNEF|NPTF?)\b")


def read_dimensions(entities: Entities, aspects: Aspects) -> tuple[Dimension, ...]:
    every = entities.every("DIMENSIONAL_SIZE", "DIMENSIONAL_LOCATION")
    return tuple(_Reader(each, entities, aspects).read() for each in every)


class _Reader:
    """Each step fills some fields of one dimension, so that a step which fails leaves the others' standing."""

    def __init__(self, entity: Entity, entities: Entities, aspects: Aspects) -> None:
        self.entity, self.entities, self.aspects = entity, entities, aspects
        self.findings = Findings()
        self.fields: dict[str, Any] = {}
        self.is_size = entity.is_a("DIMENSIONAL_SIZE")
        self.name_attribute = "size_name" if self.is_size else "relation_name"
        is_angle = entity.is_a("ANGULAR_SIZE", "ANGULAR_LOCATION")
        self.quantity: Quantity = "angle" if is_angle else "length"

    def read(self) -> Dimension:
        for step in (self._type, self._sides, self._values, self._plus_minus, self._check, self._notes):
            with self.findings.reading():
                step()
        return Dimension(
            id=self.entity.id,
            name=self.entity.text(self.name_attribute),
            obstacles=once(self.findings.obstacles),
            remarks=once(self.findings.remarks),
            **self.fields,
        )

    def _stop(self, clause: str) -> None:
        self.findings.obstacles.append(clause)

    def _type(self) -> None:
        term = self.entity.term(self.name_attribute)
        known = "angle" if self.quantity == "angle" else (_SIZES if self.is_size else _LOCATIONS).get(term)
        self.fields["type"] = known or term or "size"
        if not known:
            self._stop(f"it is a dimension of the kind {term!r}, which is not evaluated")
        for kind in self.entity.unknown_kinds:
            self._stop(f"it is a {kind}, which is not understood")
        if self.entity.is_a("DIMENSIONAL_SIZE_WITH_PATH", "DIMENSIONAL_LOCATION_WITH_PATH"):
            self._stop("it is taken along a path")
        if self.entity.is_a("DIRECTED_DIMENSIONAL_LOCATION"):
            self._stop("it is taken from an origin, whose feature acts as a datum, and that is not applied")

    def _sides(self) -> None:
        sides = tuple(self.aspects.geometry([side], self.findings) for side in sides_of(self.entity))
        self.fields["sides"] = sides
        if len(sides) != (1 if self.is_size else 2) or not all(sides):
            self._stop(
                "the file ties it to no geometry" if self.is_size else "one of its ends has no geometry"
            )

    def _values(self) -> None:
        links = self.entities.users(self.entity, "DIMENSIONAL_CHARACTERISTIC_REPRESENTATION", "dimension")
        if not links:
            return self.findings.remarks.append("the file gives it no value")
        if len(links) > 1:
            self._stop("the file gives it several sets of values")
        representation = links[0].one("representation", "REPRESENTATION")
        self.fields |= _MODIFIERS.get(representation.term("name"), {})
        values: dict[str, float] = {}
        for item in representation.many("items"):
            if item.is_a("MEASURE_WITH_UNIT"):
                role = self._role(item)
                if role in values:
                    raise NotUnderstood(representation, f"gives the {role} twice")
                values[role] = measure(item, self.quantity)
            elif item.is_a("AXIS2_PLACEMENT_3D") and item.term("name") == "orientation":
                self.fields["direction"] = triple(placement(item, scale_of(representation)).x)
            else:
                for each in item.many("elements") if item.is_a("COMPOUND_REPRESENTATION_ITEM") else [item]:
                    self._modifier(each)
        self.fields["nominal"] = values.pop("nominal value", None)
        if values:
            self.fields["limits"] = values.get("lower limit", -math.inf), values.get("upper limit", math.inf)

    def _role(self, item: Entity) -> str:
        """Which of the values a measure is. One that is marked MAX or MIN is a single limit."""
        qualifications = self.entities.users(item, "MEASURE_QUALIFICATION", "measure")
        qualifiers = [each for holder in (item, *qualifications) for each in holder.many("qualifiers")]
        marks = {each.term("name") for each in qualifiers if each.is_a("TYPE_QUALIFIER")} - {"designed"}
        role = item.term("name") or "nominal value"
        if role not in _VALUES:
            raise NotUnderstood(item, f"is a value called {role!r}, which is not understood")
        for mark in sorted(marks):
            if mark in ("maximum", "minimum"):
                role = "upper limit" if mark == "maximum" else "lower limit"
            elif mark in ("basic", "reference", "theoretical", "auxiliary"):
                self.fields["is_basic"] = True
            else:
                self._stop(f"its value is marked as {mark!r}, which is not applied")
        return role

    def _modifier(self, item: Entity) -> None:
        word = item.term("description")
        if not item.is_a("DESCRIPTIVE_REPRESENTATION_ITEM"):
            self._stop(f"it has {item}, which is not understood")
        elif word in _MODIFIERS:
            self.fields |= _MODIFIERS[word]
        elif word in _HARMLESS:
            self.findings.remarks.append(_HARMLESS[word])
        else:
            self._stop(f"it has the modifier {word!r}, which is not applied")

    def _plus_minus(self) -> None:
        nominal = self.fields.get("nominal")
        for link in self.entities.users(self.entity, "PLUS_MINUS_TOLERANCE", "dimension"):
            bounds = link.one("range")
            if bounds.is_a("LIMITS_AND_FITS"):
                self.fields["fit_class"] = _fit_class(bounds)
                continue
            lower, upper = (measure(bounds.one(end), self.quantity) for end in ("lower", "upper"))
            if nominal is None:
                return self._stop("it has deviations, but no nominal value to add them to")
            limits = nominal + lower, nominal + upper
            if self.quantity == "length":
                limits = round(limits[0], DECIMALS), round(limits[1], DECIMALS)
            if self.fields.setdefault("limits", limits) != limits:
                self._stop("the file gives it different limits")

    def _check(self) -> None:
        lower, upper = self.fields.get("limits", (-math.inf, math.inf))
        if lower >= upper:
            self._stop("its lower limit is not below its upper limit")
        if "fit_class" in self.fields and self.fields.get("nominal") is None and "limits" not in self.fields:
            self._stop("it has a tolerance class, but no nominal value")

    def _notes(self) -> None:
        notes = notes_on([self.entity, *sides_of(self.entity)], self.entities)
        self.findings.remarks += [f"it has the note {text!r}" for text in notes]
        callouts = callouts_of(self.entity, self.entities)
        self.fields["caption"] = callouts[0].text("name") if callouts else ""
        for text in (*notes, *shown_texts(callouts, self.entities)):
            if _THREAD.search(text):
                self._stop(f"it is a thread ({text}), which is not evaluated")


def _fit_class(entity: Entity) -> str:
    """As in "H7". Capitals are for a hole, and some systems write them for a shaft too."""
    letters, grade = entity.text("form_variance").strip(), entity.text("grade").strip()
    found = _FIT_CLASS.fullmatch(grade if grade.startswith(letters) else letters + grade)
    if not found:
        raise NotUnderstood(entity, "is no tolerance class of ISO 286")
    cases = {"hole": found[1].upper(), "shaft": found[1].lower()}
    return cases.get(entity.term("zone_variance"), found[1]) + found[2]
