"""What a QIF model's annotation says beyond that which is read from it.

The table of `formats.qif.understood` sorts each element for a results file. A model's annotation can express
less than that, so an element must also be named here to count as read.
"""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import text
from probecast.formats.qif.understood import invalidity, row_of

_LONGEST = 80  # characters of a tag or a value that a reason shows
_DEEPEST = 20
_LOWER = re.compile(r"(Second|Third|Fourth)CompositeSegment(Position|Profile)Definition")
# Read wherever the table honours them.
_READ = re.compile(
    r"""Id|Name|(Characteristic)?Designator|Characteristic(Definition|Nominal)Id|Feature(Nominal|Item)Ids
    |ToleranceValue|MaterialCondition|SizeCharacteristicDefinitionId|DatumReferenceFrameId|MedianFeature
    |ZoneShape|(Diametrical|NonDiametrical|Planar|Spherical)Zone|ZoneOrientationVector|TangentPlane
    |ProjectedToleranceZone(Value)?|Common(Zone|Tolerance)|UnitedOrContinuousFeature|SeparateZone
    |MaximumToleranceValue|OuterDisposition|UnequallyDisposedZone|Vector|Angle|TargetValue
    |ToleranceZonePerUnit(Length|Area)|ToleranceValuePerUnit|UnitLength|(Rectangular|Circular)UnitArea
    |RectangularUnitArea(Length|Width)|CircularUnitAreaDiameter
    |Tolerance|(Max|Min)Value|DefinedAsLimit|DefinitionId|DimensionType|LimitsAndFitsSpecification|FormVariance|Grade
    |EnvelopeRequirement|Independency|FreeState|DimensionModifiers|DeterminationModifier|Analysis(Mode|Vector)
    |FeatureNominalPairs|FeaturePair|(First|Second)Feature|OriginReference|MeasurementDirective
    |Datums?|(Simple|Compound)Datum|MeasuredDatumFeature|Precedence(Enum)?|DatumDefinitionId|FeatureNominalId
    |MaterialModifier|DatumTranslation""",
    re.VERBOSE,
)
# Read, or without meaning, though a results file cannot use them. Before there is a part, all is nominal.
_READ_IN_MODELS = {"ReferencedComponent", "Extent", "NominalDatumFeature"}
_REMARKS = {
    "FreeState": "it holds in the free state, so measure the part without restraint",
    "StatisticalCharacteristic": "it is a statistical tolerance, whose limits are applied to this one part",
}
_FURTHER = {"ControlledRadius": "whether the contour of its controlled radius is fair is not evaluated"}
_TEXTS = ("TextPrefix", "TextSuffix")  # the ends of the names of attributes that a drawing shows


@dataclass
class Unread:
    obstacles: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    further: list[str] = field(
        default_factory=list
    )  # requirements of their own, which leave the rest as it is

    def look_into(self, owner: Element, depth: int = 0) -> None:
        """Add all that is not read of the children of an entry. A lower segment is looked into on its own."""
        parent = _LOWER.sub(r"SecondCompositeSegment\2Definition", owner.tag)
        for child in owner:
            if not _LOWER.fullmatch(child.tag):
                self._sort(parent, child, depth)
        for attribute in owner.iterfind("Attributes/*"):
            words = " ".join(attribute.get("value", "").split())[:_LONGEST]
            if words and attribute.get("name", "").endswith(_TEXTS):
                self.remarks.append(f"its text {words!r} is not evaluated")

    def _sort(self, parent: str, element: Element, depth: int) -> None:
        tag, value = element.tag[:_LONGEST], text(element, ".")[:_LONGEST]
        row = row_of(parent, element)
        if tag in _READ_IN_MODELS or (row and row.is_flag and value.lower() in ("false", "0")):
            return
        if row and tag in _REMARKS:
            self.remarks.append(_REMARKS[tag])
        elif row and tag in _FURTHER:
            self.further.append(_FURTHER[tag])
        elif tag == "SubstituteFeatureAlgorithm":
            if (word := text(element, "*")[:_LONGEST]) not in ("DEFAULT", "UNDEFINED"):
                self.remarks.append(f"its algorithm {word!r} is not used; the standard's rule is")
        elif row is None or depth > _DEEPEST:
            self.obstacles.append(f"{_shown(tag, value)} is not known, and may change its meaning")
        elif row.standing == "further":
            self.further.append(f"{tag}: {row.reason}")
        elif row.standing == "skipped":
            self.obstacles.append(f"{_shown(tag, value if row.values else '')}: {row.reason}")
        elif row.standing == "honoured":
            if not _READ.fullmatch(tag):
                self.obstacles.append(
                    f"{_shown(tag, value if row.values else '')} is not evaluated from a model"
                )
            elif stated := invalidity(element):
                self.obstacles.append(f"{tag} with {stated}: its coordinates are arbitrary")
            else:
                self.look_into(element, depth + 1)


def lower_segments(definition: Element) -> list[Element]:
    return [child for child in definition if _LOWER.fullmatch(child.tag)]


def _shown(tag: str, value: str) -> str:
    return f"{tag} {value!r}" if value else tag
