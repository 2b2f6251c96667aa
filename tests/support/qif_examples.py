"""Synthetic QIF documents that use each honoured element, with the results that follow from their geometry."""

import base64
import math
from dataclasses import dataclass, field

import numpy as np
from support.qif import Qif, ids, plus_minus, ring, xml
from support.qif_block import ROUND, X, Y, Z, block, drawing, grid

HOLE = {"InternalExternal": "INTERNAL", "Diameter": 20}
AT_ZERO = {"Location": [0, 0, 0], "Normal": Z}
FLAT = {"NonDiametricalZone": ""}
EXAMPLES = {}


@dataclass
class Example:
    document: Qif
    values: dict  # of every result, in millimetres or radians
    skipped: dict = field(default_factory=dict)  # words of each reason
    limits: dict = field(default_factory=dict)
    within: float = 2e-6


def collected_in(examples):
    """A decorator that enters a function by its name."""
    return lambda build: examples.setdefault(build.__name__, build)


example = collected_in(EXAMPLES)


def algorithm(word):
    return {"SubstituteFeatureAlgorithm": {"SubstituteFeatureAlgorithmEnum": word}}


def wavy(radius, count=120, centre=(0, 0, 0), **orders):
    """A ring whose radius has cosine waves: `n3=0.01` is the amplitude of the third order."""
    angles = np.arange(count) * 2 * np.pi / count
    radii = radius + sum(size * np.cos(int(key[1:]) * angles) for key, size in orders.items())
    return ring(1, count=count) * np.reshape(radii, (-1, 1)) + centre


def lobed(document=None, **keys):
    """A three-lobed hole. Its two-point size is 20 everywhere, and its envelope 19.98."""
    return (document or Qif()).feature(
        "hole", "Circle", wavy(10, n3=0.01), definition=HOLE, nominal=AT_ZERO, **keys
    )


def sized(document, name, feature="hole", kind="Diameter", nominal=(), **keys):
    keys = {**plus_minus(0.05), **keys}
    return document.characteristic(name, kind, feature, nominal={"TargetValue": 20, **dict(nominal)}, **keys)


def both(name, low, high):
    return {f"{name}.min": low, f"{name}.max": high}


@example
def the_block():
    return Example(*drawing())


@example
def size_modifiers():
    document = lobed().feature("oval", "Circle", wavy(10, n2=0.01), definition=HOLE).governed_by("ASME")
    document.feature("long", "Cylinder", np.vstack([ring(10), ring(10, [0, 0, 30])]), definition=HOLE)
    for word in ("GG", "GX", "GN", "GC"):  # the drawing goes before the program's algorithm
        modifier = {"DeterminationModifier": word}
        sized(document, word, DimensionModifiers=modifier, item=algorithm("LEASTSQUARES"))
    own = {"MaxValue": 20.02, "MinValue": 19.98}
    sized(document, "LP", "oval", DimensionModifiers={"DeterminationModifier": "LP"}, result=own)
    for word in ("SX", "SN"):
        sized(
            document,
            word,
            "oval",
            DimensionModifiers={"SignificanceModifier": word, "SectionModifier": "ACS"},
        )
    sized(
        document,
        "section",
        "long",
        DimensionModifiers={"DeterminationModifier": "GG", "SectionModifier": "ACS"},
    )
    sized(document, "rank", DimensionModifiers={"DeterminationModifier": "GG", "SignificanceModifier": "SX"})
    values = {
        "GG": 20,
        "GX": 19.98,
        "GN": 20.02,
        "GC": 20,
        "SX": 20.02,
        "SN": 19.98,
        **both("LP", 19.98, 20.02),
    }
    return Example(document, values, {"section": "that of a section", "rank": "SX of a global size"})


@example
def iso_adds_the_two_point_size():
    document = sized(sized(lobed().governed_by("DIN"), "d"), "e", EnvelopeRequirement="true")
    document.feature("arc", "CircularArc", ring(10, count=24)[:9], definition={"Radius": 10})
    sized(sized(document, "arc", "arc"), "r", kind="Radius")
    values = {"d": 20, **both("d (two-point)", 20, 20), "e": 20, **both("e (envelope)", 19.98, 20)}
    return Example(document, values | {"arc": 20, "r": 10})


@example
def asme_adds_the_envelope():
    document = sized(lobed().governed_by("ASME"), "d")
    sized(sized(document, "i", Independency="true"), "f", FreeState="true")
    values = {"d": 20, "i": 20, "f": 20, **both("d (envelope)", 19.98, 20)}
    return Example(document, values | both("i (two-point)", 20, 20) | both("f (two-point)", 20, 20))


@example
def a_standard_is_known_by_its_designator():
    return Example(
        sized(lobed().governed_by("Works", "Y14.5"), "d"), {"d": 20, **both("d (envelope)", 19.98, 20)}
    )


@example
def a_standard_is_known_by_another_organization():
    return Example(sized(lobed().governed_by("ANSI/ASME"), "d"), {"d": 20, **both("d (envelope)", 19.98, 20)})


@example
def limits_of_every_kind():
    document, least = lobed(), {"DimensionModifiers": {"DeterminationModifier": "GG"}}
    sized(document, "reference", DimensionType="REFERENCE_OR_AUXILIARY")
    for letter in ("H", "Q"):
        sized(
            document,
            letter,
            Tolerance=None,
            LimitsAndFitsSpecification={"FormVariance": letter, "Grade": "7"},
            **least,
        )
    shared = document.add("DefaultToleranceDefinitions", "LinearTolerance", xml(MaxValue=20.3, MinValue=19.9))
    sized(document, "shared", Tolerance={"DefinitionId": shared, "DefinedAsLimit": "true"}, **least)
    limits = {"reference": None, "H": (20, 20.021), "shared": (19.9, 20.3)}
    return Example(document, dict.fromkeys(limits, 20), {"Q": "no tolerance class"}, limits)


@example
def references_and_filters():
    """The Gaussian filter passes 2^-(n/c)² of the order n, with the cut-off c."""

    def named(letter, **indices):
        low_pass = {"DualNestingIndexFilter": {"Symbol": "G", **indices}} if indices else None
        element = {"Filter": low_pass, "Association": letter, "Parameter": "T"}
        return {"ReferenceFeatureAssociationSpecificationElement": element}

    bump = ring(10, count=40) * np.where(np.arange(40) == 0, 1.001, 1)[:, None]
    rings = np.vstack([wavy(10, 360, [0, 0, z], n15=0.01) for z in (0, 10, 20)])
    along = np.linspace(0, 40, 801)
    waves = np.column_stack(
        [along, 0 * along, 0.01 * np.cos(np.pi * along) * np.sin(np.pi * along / 40) ** 2]
    )
    document = Qif().feature("bump", "Circle", bump).feature("scan", "Circle", rings[:360])
    document.feature("wall", "Cylinder", rings).feature("edge", "Line", waves, nominal={"Normal": Z})
    document.characteristic("G", "Circularity", "bump", **named("G"))
    document.characteristic("program", "Circularity", "bump", result=algorithm("LEASTSQUARES"))
    document.characteristic("plain", "Circularity", "scan")
    document.characteristic("upr", "Circularity", "scan", **named("C", SecondNestingIndex=15))
    document.characteristic("mm", "Straightness", "edge", **named("C", FirstNestingIndex=2))
    two_ways = named("CE", FirstNestingIndex=2, SecondDirectionSecondNestingIndex=15)
    document.characteristic("both", "Cylindricity", "wall", **two_ways)
    document.characteristic(
        "band", "Circularity", "scan", **named("C", FirstNestingIndex=2, SecondNestingIndex=15)
    )
    # Least squares moves the centre by 2/40 of the bump towards it.
    by_least_squares = 0.01 * (1 - (1 - math.cos(math.pi / 20)) / 20)
    values = {
        "G": by_least_squares,
        "program": by_least_squares,
        "plain": 0.02,
        "upr": 0.01,
        "mm": 0.01,
        "both": 0.01,
    }
    return Example(document, values, {"band": "not a low-pass"}, within=6e-5)


@example
def algorithms_of_features():
    """Three dents leave a circle of 19.8 about (0.02, 0), though the rest of the wall lies about the origin."""
    points = ring(10, count=24)
    points[::8] = ring(9.9, [0.02, 0, 0], 3)
    document = Qif().feature("far", "Point", [[50, 0, 0]])
    for place in ("nominal", "item", "measured"):
        keys = {
            "nominal": AT_ZERO,
            place: {**(AT_ZERO if place == "nominal" else {}), **algorithm("ONESIDED")},
        }
        document.feature(place, "Circle", points, definition=HOLE, **keys)
        document.characteristic(place, "LinearCoordinate", place, nominal={"Direction": "XAXIS"})
    document.feature("plain", "Circle", points, definition=HOLE, nominal=AT_ZERO)
    document.characteristic("gap", "DistanceBetween", "item", "far")
    document.characteristic("where", "Position", "plain", ZoneShape=ROUND, item=algorithm("MAXINSCRIBED"))
    document.characteristic("size", "Diameter", "plain", nominal=algorithm("MAXINSCRIBED"))
    document.characteristic("least", "Diameter", "plain", nominal=algorithm("MININNERLOCALSIZE"))
    circled = {"AssociatedTolerancedFeatureSpecificationElement": "C", "MedianFeature": "true"}
    document.characteristic("minimax", "Position", "plain", ZoneShape=ROUND, **circled)
    middle = {"Constructed": {"MidPoint": document.bases("item", "far")}}
    document.feature("middle", "Point", nominal=middle)
    document.characteristic("built", "LinearCoordinate", "middle", nominal={"Direction": "XAXIS"})
    document.characteristic("angle", "AngleBetween", "item", "plain")
    values = {"nominal": 0.02, "item": 0.02, "measured": 0.02, "gap": 49.98, "where": 0.04, "size": 19.8}
    # Off the origin, the outer circle grows faster than the inner one, so the minimum zone stays there.
    values |= {"minimax": 0, "least": 19.89}
    return Example(document, values, {"built": "not least squares", "angle": "by least squares"}, within=2e-4)


def crowned(document, **keys):
    """A face at z = 0 whose middle stands 0.009 proud, so that its least-squares plane lies 0.001 out."""
    points = grid(0, 100 * X, 60 * Y)
    points[4, 2] = -0.009
    return document.feature("crown", "Plane", points, nominal={"Location": [0, 0, 0], "Normal": -Z}, **keys)


@example
def algorithms_of_datums():
    document = crowned(block(), item=algorithm("ONESIDED"))
    keys = {"nominal": {"Direction": "ZAXIS"}, "ToleranceValue": 0.2}
    frames = {
        "feature": document.frame("crown"),
        "reference": document.frame("crown", crown=algorithm("LEASTSQUARES")),
        "minimax": document.frame("crown", crown=algorithm("MINMAX")),
    }
    for name, frame in frames.items():
        document.characteristic(name, "PointProfile", "spot", DatumReferenceFrameId=frame, ToleranceValue=0.2)
    direct = {"MeasuredDatumFeature": {"FeatureNominalId": document.features["crown"][0]}}
    datums = {"Datum": {**direct, "Precedence": {"PrecedenceEnum": "PRIMARY"}}}
    frame = document.add("DatumReferenceFrames", "DatumReferenceFrame", xml(Datums=datums))
    document.characteristic("direct", "PointProfile", "spot", DatumReferenceFrameId=frame, ToleranceValue=0.2)
    document.characteristic("z", "LinearCoordinate", "crown", nominal=keys["nominal"])
    values = {"feature": -0.011, "reference": -0.019, "direct": -0.011}
    return Example(document, values, {"minimax": "the algorithm MINMAX", "z": "only a datum may be"})


@example
def zones_of_two_planes():
    """The bore leans by 0.01 in 10 towards y, so by 0.02 over its length."""
    document, planes = block(), {"PlanarZone": ""}
    frame = {"DatumReferenceFrameId": document.frame("base", "side", "end")}

    def indicator(way, name):
        return {"OrientationPlane": {"OrientationPlaneEnum": way, "DatumDefinitionId": document.datum(name)}}

    for name, keys in {
        "along side": {"ZoneShape": planes, **indicator("PARALLEL", "side")},
        "across side": {"ZoneShape": planes, **indicator("PERPENDICULAR", "side")},
        "vector": {"ZoneShape": {"PlanarZone": {"ZoneOrientationVector": Y}}},
        "any way": {"ZoneShape": planes},
        "foreign": {"ZoneShape": planes, **indicator("PARALLEL", "ramp")},
    }.items():
        document.characteristic(name, "Perpendicularity", "bore", **frame, **keys)
    document.characteristic("x", "Position", "hole", ZoneShape=FLAT, **frame, **indicator("PARALLEL", "end"))
    document.characteristic(
        "y", "Position", "hole", ZoneShape=FLAT, **frame, **indicator("PERPENDICULAR", "end")
    )
    in_section = {"DiametricalZone": {"Dimensionality": "TWODIMENSIONAL"}}
    document.characteristic("section", "Position", "bore", ZoneShape=in_section, **frame)
    document.characteristic("median", "Parallelism", "top", MedianFeature="true", **frame)
    values = {"along side": 0.02, "across side": 0, "vector": 0.02, "x": 0.06, "y": 0.08}
    skipped = {
        "any way": "their direction",
        "foreign": "own datum frame",
        "section": "two-dim",
        "median": "median",
    }
    return Example(document, values, skipped)


@example
def directions_that_must_suit():
    document = block()
    axis = {"DatumReferenceFrameId": document.frame("base", "hole"), "ToleranceValue": 0.1}
    for name, way in (("radial", X), ("slanted", [0.6, 0, 0.8])):
        document.characteristic(name, "CircularRunout", "low", nominal={"ZoneDirection": way}, **axis)
    document.characteristic("ball", "Concentricity", "low", ZoneShape={"SphericalZone": ""}, **axis)
    document.characteristic("cut", "LineProfile", "low", nominal={"Vector": X}, ToleranceValue=0.1)
    document.characteristic("axis", "Straightness", "through", ZoneShape=FLAT)
    turned = {"NominalTransform": {"Rotation": {"XDirection": Y, "YDirection": -X, "ZDirection": Z}}}
    system = document.add("CoordinateSystemDefinitions", "CoordinateSystem", xml(**turned))
    along = {"AnalysisMode": "ONEDIMENSIONAL", "AnalysisVector": X, "CoordinateSystemId": system}
    document.characteristic("turned", "DistanceBetween", "hole", "spot", nominal=along)
    nearest = {"MeasurementDirective": {"MeasurementDirectiveEnum": "MINIMUM"}}
    document.characteristic("nearest", "DistanceBetween", "hole", "spot", nominal=nearest)
    skipped = {
        "slanted": "ZoneDirection",
        "ball": "SphericalZone",
        "cut": "sections",
        "axis": "its zone is flat",
    }
    return Example(document, {"radial": 0.02}, skipped | {"turned": "AnalysisVector", "nearest": "MINIMUM"})


@example
def unequal_point_profiles():
    document, keys = block(), {"ToleranceValue": 0.2}
    document.characteristic("target", "PointProfile", "spot", nominal={"TargetValue": 0.1}, **keys)
    document.characteristic("outer", "PointProfile", "spot", OuterDisposition=0.05, **keys)
    document.characteristic("middle", "PointProfile", "spot", UnequallyDisposedZone=-0.03, **keys)
    document.characteristic(
        "twice", "PointProfile", "spot", nominal={"TargetValue": 0.1}, OuterDisposition=0, **keys
    )
    limits = {"target": (0, 0.2), "outer": (-0.15, 0.05), "middle": (-0.13, 0.07)}
    return Example(document, dict.fromkeys(limits, -0.02), {"twice": "may or may not add up"}, limits)


@example
def a_bonus_with_its_size_and_its_cap():
    document, least = block(), {"DimensionModifiers": {"DeterminationModifier": "GG"}}
    for name, size in (("wide", 0.05), ("narrow", 0.03)):
        document.characteristic(
            name, "Diameter", "hole", nominal={"TargetValue": 10}, **plus_minus(size), **least
        )
    keys = {"ZoneShape": ROUND, "ToleranceValue": 0.05, "MaterialCondition": "MAXIMUM"}
    named = {
        "SizeCharacteristicDefinitionId": document.characteristics["wide"][0],
        "MaximumToleranceValue": 0.08,
    }
    document.characteristic("it", "Position", "hole", **keys, **named)
    document.characteristic("which", "Position", "hole", **keys)
    values = {"wide": 10.02, "narrow": 10.02, "it": 0.03, "it.deviation": 0.1, "it.bonus": 0.07, "which": 0.1}
    limits = {"it": (None, 0.05), "it.deviation": (None, 0.08), "which": None}
    return Example(document, values, {"which (decision)": "limits of size"}, limits)


@example
def features_that_count_as_one():
    """Each face has its own result, which would hide the step between them."""
    document, skipped = block(), {}
    both_faces = {"FeatureNominalIds": ids(document.features[name][0] for name in ("base", "top"))}
    for tag in ("CommonZone", "CommonTolerance", "UnitedOrContinuousFeature"):
        document.characteristic(tag, "Flatness", "base", nominal=both_faces, **{tag: "true"})
        for name in (tag, f"{tag} #{document.features['top'][0]}"):  # the top has no result of its own
            skipped[name] = "one result for 2 features"
    document.characteristic("alone", "Flatness", "base", CommonZone="true")
    return Example(document, {"alone": 0}, skipped | {"alone (pattern)": "which other features"})


@example
def constructions():
    document = block()

    def bases(tag, *names, column=0):
        listed = [
            {"FeatureId": document.features[name][column], "SequenceNumber": str(n)}
            for n, name in enumerate(names)
        ]
        return "".join(xml(**{tag: each}) for each in reversed(listed))

    def add(name, kind, method, content, axis):
        document.feature(name, kind, nominal={"Constructed": {method: content}})
        document.characteristic(name, "LinearCoordinate", name, nominal={"Direction": f"{axis}AXIS"})

    for name, x in (("left", 10), ("right", 30)):
        document.feature(
            name, "Line", [[x, y, 0] for y in (0, 5, 10)], nominal={"Normal": X * np.sign(x - 20)}
        )
    document.feature(
        "far", "Plane", grid(100 * X, 60 * Y, 20 * Z), nominal={"Location": 100 * X, "Normal": X}
    )
    add("middle", "Point", "MidPoint", bases("BaseFeature", "hole", "low"), "Z")
    add("mean", "Point", "CenterOfGravity", bases("BaseFeature", "hole", "low"), "Z")
    add("corner", "Point", "Intersection", bases("IntersectionFeature", "base", "side", "far"), "X")
    add("pierce", "Point", "Pierce", bases("SurfaceFeature", "base") + bases("CurveFeature", "bore"), "Y")
    add("midline", "Line", "Midline", bases("BaseLine", "left", "right"), "X")
    add("midplane", "Plane", "Midplane", bases("BasePlane", "end", "far"), "X")
    method = {"Constructed": {"MidPoint": bases("BaseFeature", "hole", "low", column=1)}}
    document.feature("by item", "Point", item={"DeterminationMode": {"Checked": {"CheckDetails": method}}})
    document.characteristic("by item", "LinearCoordinate", "by item", nominal={"Direction": "ZAXIS"})
    values = {
        "middle": 7,
        "mean": 7,
        "corner": 100,
        "pierce": 39.995,
        "midline": 20,
        "midplane": 50,
        "by item": 7,
    }
    return Example(document, values)


@example
def references_of_every_kind():
    document = block().feature("named", "Circle", ring(2), measured={"FeatureName": "own"})
    pair = {"FirstFeature": document.features["hole"][0], "SecondFeature": document.features["low"][0]}
    along = {"AnalysisMode": "ONEDIMENSIONAL", "AnalysisVector": Z}
    document.characteristic(
        "pair", "DistanceBetween", nominal={"FeatureNominalPairs": {"FeaturePair": pair}, **along}
    )
    origins = {
        "datum": {"DatumDefinitionId": document.datum("side")},
        "face": {"FeatureNominalId": document.features["end"][0]},
    }
    for name, origin in origins.items():
        document.characteristic(name, "DistanceFrom", "hole", nominal={"OriginReference": origin})
    document.characteristic(
        None,
        "Diameter",
        item={"CharacteristicDesignator": {"Designator": "17"}},
        nominal={"FeatureNominalIds": ids(document.features["named"][:1])},
    )
    document.characteristic("of item", "Diameter", "low")
    items, results = (ids(document.features["low"][column : column + 1]) for column in (1, 2))
    document.lists["CharacteristicMeasurements"] = document.lists["CharacteristicMeasurements"].replace(
        results, ""
    )
    document.characteristic("of result", "Diameter", "hole")
    items = ids(document.features["hole"][1:2])
    head, _, tail = document.lists["CharacteristicItems"].rpartition(items)
    document.lists["CharacteristicItems"] = head + tail
    document.datum("top", DatumTargetIds=ids([999]))
    document.characteristic("targets", "Parallelism", "base", DatumReferenceFrameId=document.frame("top"))
    common = document.frame(("low", "hole"))
    document.characteristic("common", "Parallelism", "bore", DatumReferenceFrameId=common, ZoneShape=ROUND)
    values = {
        "pair": 10,
        "datum": 19.96,
        "face": 30.03,
        "17": 4,
        "of item": 8,
        "of result": 10.02,
        "common": 0.04,
    }
    return Example(document, values, {"targets": "has targets"})


def binary(values, kind):
    data = np.asarray(values).astype(kind)
    return f'count="{len(data)}" sizeElement="{data[:1].nbytes}">{base64.b64encode(data.tobytes()).decode()}'


class Encoded(Qif):
    """A document in which a child that starts with `count=` holds its element's attributes."""

    def text(self):
        return super().text().replace(">count=", " count=")


STYLI = {
    "TipId": ("7", {"id 7"}),
    "SensorId": ("8", {"id 8"}),
    "TipIds": ({"Ids": "7 9 " * 6}, {"id 7", "id 9"}),
    "SensorIds": ({"Id": "3", "XIds": "7 9 " * 6}, {"id 3:7", "id 3:9"}),
    "BinaryTipIds": ({"Ids": binary([7, 300] * 6, "<u4")}, {"id 7", "id 300"}),
    "BinarySensorIds": ({"Id": "3", "XIds": binary([8] * 12, "<u4")}, {"id 3:8"}),
}


@example
def styli():
    document = Encoded()
    for tag, (content, _) in STYLI.items():
        document.feature(tag, "Circle", ring(10), **{tag: content}).characteristic(tag, "Diameter", tag)
    return Example(document, dict.fromkeys(STYLI, 20))


@example
def points_in_every_form():
    document, centres = Encoded(), {"Compensated": "false", "ProbeRadius": 1}
    inch = {"LinearUnit": {"UnitName": "thumb", "UnitConversion": {"Factor": 0.0254}}}
    forms = {
        "text": {
            "Normals": -ring(1),
            "Compensated": None,
            "Compensations": "0 " * 12,
            "ProbeRadii": [1] * 12,
        },
        "binary": {
            "Points": None,
            "BinaryPoints": binary(ring(9), "<f8"),
            "BinaryNormals": binary(-ring(1), "<f8"),
            "Compensated": None,
            "BinaryCompensated": binary([0] * 12, "u1"),
            "BinaryProbeRadii": binary([1] * 12, "<f8"),
        },
        "inch": {"Points": ring(10 / 25.4), "Units": inch},
        "reported": {"measured": {"Diameter": 20}, **centres},
        "drawn": {"definition": {"Diameter": 20}, **centres},
    }
    for name, keys in forms.items():
        document.feature(name, "Circle", ring(9), **keys).characteristic(name, "Diameter", name)
    for name, keys in {
        "reported arc": {"measured": {"Radius": 10}},
        "drawn arc": {"definition": {"Radius": 10}},
    }.items():
        document.feature(name, "CircularArc", ring(9), **keys, **centres).characteristic(
            name, "Diameter", name
        )
    return Example(document, dict.fromkeys(document.characteristics, 20))


@example
def points_in_other_coordinates():
    document = Qif()
    turn = {"Rotation": {"XDirection": Y, "YDirection": Z, "ZDirection": X}, "Origin": [100, 0, 0]}
    moved = document.add("Transforms", "Transform", xml(**turn))
    drawn, found = (
        document.add("CoordinateSystemDefinitions", "CoordinateSystem", xml(NominalTransform=turn))
        for _ in "12"
    )
    actual = document.add("Transforms", "Transform", xml(Origin=[7, 0, 0]))
    pair = xml(ActualTransformId=actual, CoordinateSystemId=found)
    document.add(
        "CoordinateSystemActualTransformAssociations", "CoordinateSystemActualTransformAssociation", pair
    )
    places = {
        "moved": {"TranformId": moved},
        "drawn": {"CoordinateSystemId": drawn},
        "found": {"CoordinateSystemId": found},
    }
    for name, keys in places.items():
        document.feature(name, "Point", [[1, 2, 3]], **keys)
        document.characteristic(name, "LinearCoordinate", name, nominal={"Direction": "XAXIS"})
    document.characteristic(
        "own", "LinearCoordinate", "moved", nominal={"Direction": "XAXIS", "CoordinateSystemId": drawn}
    )
    return Example(document, {"moved": 103, "drawn": 103, "found": 8, "own": 1})


@example
def the_programs_own_results_settle_what_is_meant():
    document, ball = Qif(), {"Compensated": "false", "ProbeRadius": 2}
    face = np.array([[0, 0, 9], [40, 0, 9], [40, 30, 9], [0, 30, 9], [20, 15, 9.003]])
    document.feature("top", "Plane", face[:4], measured={"Location": [0, 0, 7], "Normal": -Z}, **ball)
    document.feature("range", "Plane", face, measured={"Form": 0.003}).feature("single", "Point", face)
    sides = np.array([[x, y, z] for x, y in ((10, 0), (0, 10), (-10, 0), (0, -10)) for z in (0, 10)])
    document.feature("bore", "Cylinder", sides, measured={"Axis": {"AxisPoint": [0, 0, 0], "Direction": Z}})
    text = document.lists["MeasuredFeatures"]
    for name, tag, attribute in (("range", "Range", 'range="1 4"'), ("single", "Single", 'index="2"')):
        own = int(document.features[name][0]) - 2
        text = text.replace(f"<WholePointSetId>{own}</Whole", f"<{tag}PointSetId {attribute}>{own}</{tag}")
    document.lists["MeasuredFeatures"] = text
    document.characteristic("z", "LinearCoordinate", "top", nominal={"Direction": "ZAXIS"})
    document.characteristic("x", "LinearCoordinate", "single", nominal={"Direction": "XAXIS"})
    document.characteristic("flat", "Flatness", "range").characteristic("d", "Diameter", "bore", value=20)
    return Example(document, {"z": 7, "x": 40, "flat": 0.003, "d": 20})
