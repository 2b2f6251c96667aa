"""A QIF model's datums, their targets, and the frames that cite them."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.cad.annotations import Datum, Geometry, Material, Reference, Target
from probecast.formats.cad.qif.feature_faces import rectangle_of
from probecast.formats.cad.qif.links import Links, kind_of, triple
from probecast.formats.cad.qif.space import Space, name_of
from probecast.formats.cad.qif.unread import Unread
from probecast.formats.qif.document import NotEvaluable, label, text
from probecast.geometry.vectors import cross, norm, unit

MATERIALS: dict[str, Material] = {"MAXIMUM": "maximum", "LEAST": "least"}
LONGEST_NAME = 200
_RANKS = ("PRIMARY", "SECONDARY", "TERTIARY")
_ON_PLANE = 0.01  # mm; a target that is further from a plane does not lie on it


class Datums:
    def __init__(self, links: Links) -> None:
        self.links, self.document = links, links.document
        self.by_label: dict[str, Datum] = {}
        for definition in self.document.root.iterfind("DatumDefinitions/DatumDefinition"):
            name = label_of(definition)
            try:
                self._add(self._with_targets(self._of(name, links.features(definition)), definition))
            except NotEvaluable as reason:
                self._add(Datum(label=name, obstacles=(str(reason),)))

    def _of(self, name: str, features: list[Element]) -> Datum:
        geometry = self.links.geometry(features)
        # With no geometry at all, the user can still name its faces. With only some, it would be another datum.
        return Datum(
            label=name, geometry=geometry, obstacles=tuple(self.links.missing(features) if geometry else ())
        )

    def _add(self, datum: Datum) -> None:
        if self.by_label.setdefault(datum.label, datum) != datum:
            self.by_label[datum.label] = replace(
                datum, obstacles=("the file gives its label to different features",)
            )

    def _with_targets(self, datum: Datum, definition: Element) -> Datum:
        references = definition.iterfind("DatumTargetIds/Id")
        entries = [self.document.target(definition, each, "DatumTarget") for each in references]
        remarks: list[str] = []
        targets = tuple(self._target(entry, remarks) for entry in entries)
        movable = (
            f"its target {target.name} is movable"
            for target, entry in zip(targets, entries, strict=True)
            if entry.find("MovableDatumTarget") is not None
        )
        return replace(datum, targets=targets, obstacles=(*datum.obstacles, *movable), remarks=tuple(remarks))

    def _target(self, entry: Element, remarks: list[str]) -> Target:
        features = self.links.features(entry, "FeatureNominalId")
        name = text(entry, "DatumTargetLabel")[:LONGEST_NAME] or name_of(entry)
        whole = Target(name=name, kind="area", geometry=self.links.geometry(features))
        reference = entry.find("TargetZoneId")
        if reference is None:
            if len(features) == 1 and kind_of(features[0]) == "Point":
                place = Space(self.document, features[0]).point(features[0], "Location")
                return replace(
                    whole, kind="point", centre=triple(place), geometry=Geometry(whole.geometry.faces)
                )
            remarks.append(f"the file gives its target {name} no place, so all of its feature stands for it")
            return whole
        target = self._in_zone(whole, self.document.target(entry, reference, ""))
        if target.centre is None:
            return target
        faces = target.geometry.faces
        if len(features) == 1 and kind_of(features[0]) == "Plane":
            space, plane = Space(self.document, features[0]), features[0]
            if (
                abs((target.centre - space.point(plane, "Location")) @ space.direction(plane, "Normal"))
                > _ON_PLANE
            ):
                remarks.append(f"its target {name} does not lie on the face that the file names for it")
                faces = ()
        return replace(target, geometry=Geometry(faces))

    def _in_zone(self, whole: Target, zone: Element) -> Target:
        space = Space(self.document, zone)
        own = self.links.linked(zone, "FaceIds/Id") or self.links.linked(zone, "VertexId")
        if zone.tag == "FeatureZonePoint" and zone.find("Point") is not None:
            return replace(whole, kind="point", centre=triple(space.point(zone, "Point")))
        if zone.tag == "FeatureZonePoint" and own.curves:
            return replace(whole, kind="point", centre=own.curves[0][0])
        if zone.tag == "FeatureZoneCurveLine" and zone.find("Line") is not None:
            start, end = space.point(zone, "Line/StartPoint"), space.point(zone, "Line/EndPoint")
            if length := float(norm(end - start)):
                middle, along = triple((start + end) / 2), triple(unit(end - start))
                return replace(whole, kind="line", centre=middle, direction=along, length=length)
        if zone.tag == "FeatureZoneAreaCircular" and (circle := zone.find("Circle")) is not None:
            centre, axis = (
                triple(space.point(circle, "CenterPoint")),
                triple(space.direction(circle, "Normal")),
            )
            return replace(
                whole, kind="circle", centre=centre, axis=axis, length=space.length(circle, "Diameter")
            )
        if zone.tag == "FeatureZoneAreaRectangular" and (rectangle := zone.find("Rectangle")) is not None:
            corner, sides = rectangle_of(space, rectangle)
            if norm(cross(*sides)) > 0:
                return replace(
                    whole,
                    kind="rectangle",
                    centre=triple(corner + sides.sum(axis=0) / 2),
                    axis=triple(unit(cross(*sides))),
                    direction=triple(unit(sides[0])),
                    length=float(norm(sides[0])),
                    width=float(norm(sides[1])),
                )
        if own.faces:
            return replace(whole, geometry=own)
        raise NotEvaluable(f"the place of target {whole.name}, {label(zone)}, is not understood")

    def cited(self, owner: Element, unread: Unread) -> tuple[Reference, ...]:
        """The compartments of the frame that `owner` refers to, in their order of precedence."""
        reference = owner.find("DatumReferenceFrameId")
        if reference is None:
            return ()
        frame = self.document.target(owner, reference, "DatumReferenceFrame")
        unread.look_into(frame)
        ranked = {text(each, "Precedence/PrecedenceEnum"): each for each in frame.iterfind("Datums/Datum")}
        if set(ranked) != set(_RANKS[: len(frame.findall("Datums/Datum"))]):
            unread.obstacles.append(
                f"the datums of {label(frame)} are not a primary, a secondary and a tertiary"
            )
        return tuple(self._reference(frame, ranked[rank], unread) for rank in _RANKS if rank in ranked)

    def _reference(self, frame: Element, compartment: Element, unread: Unread) -> Reference:
        members = [
            each
            for each in compartment.iter()
            if each.tag == "SimpleDatum" or each.tag.endswith("DatumFeature")
        ]
        if not members:
            raise InputError(f"{label(frame)} has a compartment without a datum")
        labels = []
        for member in members:
            reference = member.find("DatumDefinitionId")
            if reference is not None:
                labels.append(label_of(self.document.target(frame, reference, "DatumDefinition")))
                self.by_label.setdefault(labels[-1], Datum(label=labels[-1]))
            else:
                # A feature that serves as a datum has no letter.
                labels.append("#" + text(member, "FeatureNominalId"))
                self._add(self._of(labels[-1], self.links.features(member, "FeatureNominalId")))
        materials = [MATERIALS.get(text(member, "MaterialModifier")) for member in members]
        if len(set(materials)) > 1:
            unread.obstacles.append(
                f"the members of its common datum {'-'.join(labels)} have different modifiers"
            )
        return Reference(tuple(labels), materials[0])


def label_of(definition: Element) -> str:
    return text(definition, "DatumLabel")[:LONGEST_NAME] or name_of(definition)
