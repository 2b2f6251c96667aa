"""Small synthetic QIF 3 documents."""

import numpy as np

from probecast.tolerancing.model import build_model

MM = "<LinearUnit><UnitName>mm</UnitName><UnitConversion><Factor>0.001</Factor></UnitConversion></LinearUnit>"
DEGREE = "<AngularUnit><UnitName>degree</UnitName></AngularUnit>"
PRECEDENCE = ["PRIMARY", "SECONDARY", "TERTIARY"]


def words(numbers):
    return " ".join(f"{number:.12f}" for number in np.ravel(numbers))


def xml(**children):
    """Elements from keywords: a dict nests, numbers are listed, and text is taken as it is."""

    def content(value):
        return xml(**value) if isinstance(value, dict) else value if isinstance(value, str) else words(value)

    return "".join(f"<{tag}>{content(value)}</{tag}>" for tag, value in children.items() if value is not None)


def ids(numbers):
    return "".join(f"<Id>{number}</Id>" for number in numbers)


def plus_minus(size):
    return {"Tolerance": {"MaxValue": size, "MinValue": -size, "DefinedAsLimit": "false"}}


class Qif:
    def __init__(self, units=DEGREE + MM):
        self.units, self.last, self.lists, self.features = units, 0, {}, {}
        self.standard_id, self.datums, self.characteristics = None, {}, {}

    def add(self, group, tag, content, attributes=""):
        self.last += 1
        self.lists[group] = (
            self.lists.get(group, "") + f'<{tag} id="{self.last}"{attributes}>{content}</{tag}>\n'
        )
        return str(self.last)

    def feature(
        self, name, kind, points=None, *, definition=(), nominal=(), item=(), measured=(), **point_set
    ):
        """Keywords beyond these are children of the point set."""
        listed = None
        if points is not None:
            content = xml(**{"Points": points, "Compensated": "true", **point_set})
            listed = {
                "WholePointSetId": self.add(
                    "MeasuredPointSets", "MeasuredPointSet", content, f' count="{len(points)}"'
                )
            }
        last = self.add("FeatureDefinitions", f"{kind}FeatureDefinition", xml(**dict(definition)))
        drawn = self.add(
            "FeatureNominals", f"{kind}FeatureNominal", xml(FeatureDefinitionId=last, **dict(nominal))
        )
        item = self.add(
            "FeatureItems", f"{kind}FeatureItem", xml(FeatureNominalId=drawn, FeatureName=name, **dict(item))
        )
        content = xml(FeatureItemId=item, PointList=listed, **dict(measured))
        self.features[name] = drawn, item, self.add("MeasuredFeatures", f"{kind}FeatureMeasurement", content)
        return self

    def bases(self, *names):
        return "".join(
            xml(
                BaseFeature={
                    "ReferencedComponent": "ACTUAL",
                    "FeatureId": self.features[name][0],
                    "SequenceNumber": str(n),
                }
            )
            for n, name in enumerate(names, 1)
        )

    def datum(self, *names, **children):
        """The id of the datum that these features make."""
        if names not in self.datums:
            drawn = ids(self.features[name][0] for name in names)
            content = xml(DatumLabel=f"D{self.last}", FeatureNominalIds=drawn, **children)
            self.datums[names] = self.add("DatumDefinitions", "DatumDefinition", content)
        return self.datums[names]

    def frame(self, *datums, **modifiers):
        """The id of a datum reference frame.

        A tuple of names is a common datum, and a list one datum of several features. Each keyword is a
        feature's name, with further children of its SimpleDatum.
        """

        def simple(datum):
            names = [datum] if isinstance(datum, str) else datum
            plain = {"DatumDefinitionId": self.datum(*names), "MaterialModifier": "NONE"}
            return {**plain, "ReferencedComponent": "ACTUAL", **modifiers.get(names[0], {})}

        content = ""
        for datum, rank in zip(datums, PRECEDENCE, strict=False):
            if not isinstance(datum, tuple):
                own = {"SimpleDatum": simple(datum)}
            else:
                own = {"CompoundDatum": "".join(xml(Datum={"SimpleDatum": simple(name)}) for name in datum)}
            content += xml(Datum={**own, "Precedence": {"PrecedenceEnum": rank}})
        return self.add("DatumReferenceFrames", "DatumReferenceFrame", xml(Datums=content))

    def characteristic(self, name, kind, *features, value=None, nominal=(), item=(), result=(), **definition):
        tag = f"{kind}Characteristic"
        defined = self.add("CharacteristicDefinitions", f"{tag}Definition", xml(**definition))
        content = xml(CharacteristicDefinitionId=defined, **dict(nominal))
        drawn = self.add("CharacteristicNominals", f"{tag}Nominal", content)
        items, measured = (ids(self.features[own][column] for own in features) for column in (1, 2))
        content = xml(Name=name, FeatureItemIds=items, CharacteristicNominalId=drawn, **dict(item))
        last = self.add("CharacteristicItems", f"{tag}Item", content)
        status = {"CharacteristicStatusEnum": "PASS"}
        content = xml(Status=status, CharacteristicItemId=last, FeatureMeasurementIds=measured, Value=value)
        self.add("CharacteristicMeasurements", f"{tag}Measurement", content + xml(**dict(result)))
        self.characteristics[name] = defined, drawn, last
        return self

    def governed_by(self, organization, designator="1"):
        known = organization in ("ASME", "ISO", "DIN", "VDA")
        body = {"StandardsOrganizationEnum" if known else "OtherStandardsOrganization": organization}
        self.standard_id = self.add(
            "StandardsDefinitions", "Standard", xml(Organization=body, Designator=designator)
        )
        return self

    def text(self):
        def groups(*names):
            return {name: self.lists.get(name) for name in names}

        results = {
            **groups("MeasuredFeatures", "MeasuredPointSets", "CoordinateSystemActualTransformAssociations"),
            "MeasuredCharacteristics": groups("CharacteristicMeasurements"),
            "InspectionStatus": {"InspectionStatusEnum": "PASS"},
        }
        body = xml(
            FileUnits={"PrimaryUnits": self.units} if self.units else None,
            **groups("StandardsDefinitions", "DatumDefinitions", "Transforms", "DatumReferenceFrames"),
            CoordinateSystems=groups("CoordinateSystemDefinitions"),
            Features=groups("FeatureDefinitions", "FeatureNominals", "FeatureItems"),
            Characteristics={
                "FormalStandardId": self.standard_id,
                **groups(
                    "CharacteristicDefinitions", "DefaultToleranceDefinitions", "CharacteristicNominals"
                ),
                **groups("CharacteristicItems", "CharacteristicGroups", "SimultaneousRequirementGroups"),
            },
            Results={"MeasurementResultsSet": {"MeasurementResults": results}},
        )
        return f'<QIFDocument xmlns="http://qifstandards.org/xsd/qif3" versionQIF="3.0.0">\n{body}</QIFDocument>\n'

    def save(self, folder):
        path = folder / "part.qif"
        path.write_text(self.text(), "utf-8")
        return path


def measured(task):
    """The values of the characteristics that can be evaluated, with no simulation."""
    model = build_model(task.features, task.characteristics, lenient=True)
    return dict(zip(model.characteristics, model.values.tolist(), strict=True))


def ring(radius, centre=(0, 0, 0), count=12):
    angles = np.arange(count) * 2 * np.pi / count
    return np.add(centre, radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))


def bore(document=None, *, scale=1.0, **point_set):
    """A bore of 20.004 mm, drawn as 20 ± 0.01, from the centres of a 3 mm ball. `scale` is units per mm."""
    document = document or Qif()
    document.feature(
        "bore",
        "Circle",
        ring(8.502) * scale,
        definition={"InternalExternal": "INTERNAL", "Diameter": 20 * scale},
        nominal={"Location": [0, 0, 0], "Normal": [0, 0, 1]},
        **{"Compensated": "false", "ProbeRadius": 1.5 * scale, **point_set},
    )
    nominal = {"TargetValue": 20 * scale}
    return document.characteristic(
        "size", "Diameter", "bore", value=20.004 * scale, nominal=nominal, **plus_minus(0.01 * scale)
    )
