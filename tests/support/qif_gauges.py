"""Synthetic QIF documents with patterns, datum shift and other zones that move, and their known results."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from support.qif import Qif, ids, ring, xml
from support.qif_block import ROUND, X, Y, Z, block, grid
from support.qif_examples import Example, algorithm, both, collected_in, crowned, wavy

EXAMPLES = {}
example = collected_in(EXAMPLES)
HOLES = ("h1", "h2", "h3", "h4")
AT_MAXIMUM = {"MaterialModifier": "MAXIMUM"}
LEAST_SQUARES = {"DimensionModifiers": {"DeterminationModifier": "GG"}}


def hole(document, name, drawn, diameter, offset=0.0, lean=0.0, depth=10, **keys):
    """A hole from z = 0 up, probed at z = 2 and 8. It lies `offset` + `lean` z beside its place, along x."""
    points = np.vstack([ring(diameter / 2, [drawn[0] + offset + lean * z, drawn[1], z], 16) for z in (2, 8)])
    definition = {"InternalExternal": "INTERNAL", "Diameter": round(diameter), "Length": depth}
    axis = {"Axis": {"AxisPoint": [*drawn, 0], "Direction": Z}}
    return document.feature(name, "Cylinder", points, definition=definition, nominal=axis, **keys)


def size(document, name, low, high):
    limits = {"MaxValue": high, "MinValue": low, "DefinedAsLimit": "true"}
    return document.characteristic(f"size {name}", "Diameter", name, Tolerance=limits, **LEAST_SQUARES)


def plate(standard="ISO"):
    """A face A, a central bore B of 20.06, a side C, and four holes that lie 0.05 too far along x.

    Their pitch along x is 0.02 too long, so the worst lies 0.06 off, and 0.01 at best.
    """
    document = Qif().governed_by(standard)
    document.feature(
        "A", "Plane", grid([-50, -40, 0], 100 * X, 80 * Y), nominal={"Location": [0, 0, 0], "Normal": -Z}
    )
    document.feature(
        "C", "Plane", grid([-50, -40, 0], 100 * X, 10 * Z), nominal={"Location": -40 * Y, "Normal": -Y}
    )
    hole(document, "B", (0, 0), 20.06)
    for name, place in zip(HOLES, [(30, 20), (-30, 20), (-30, -20), (30, -20)], strict=True):
        hole(document, name, place, 8.1, 0.05 + 0.01 * np.sign(place[0]))
    return document


def position(document, name, features, frame, tolerance=0.2, **keys):
    keys = {"ZoneShape": ROUND, "DatumReferenceFrameId": frame, "ToleranceValue": tolerance, **keys}
    return document.characteristic(name, "Position", *features, **keys)


@example
def patterns():
    document = size(plate(), "B", 20, 20.1)
    fixed, shifting = document.frame("A", "B", "C"), document.frame("A", "B", "C", B=AT_MAXIMUM)
    position(document, "fixed", HOLES, fixed)
    position(document, "free", HOLES, document.frame("A"))
    position(document, "shifted", HOLES, shifting)  # B may shift by 0.03
    position(document, "separate", HOLES, shifting, SeparateZone="true")
    position(document, "radial", ["h1"], document.frame("A", "B"))
    for name in HOLES:
        size(document, name, 8, 8.2)
    position(document, "bonus", HOLES, shifting, MaterialCondition="MAXIMUM")
    values = {"fixed": 0.12, "free": 0.02, "shifted": 0.06, "bonus": -0.04, "size B": 20.06}
    values["radial"] = 2 * (math.hypot(30.06, 20) - math.hypot(30, 20))
    return Example(
        document, values | {f"size {name}": 8.1 for name in HOLES}, {"separate": "move separately"}
    )


@example
def a_boundary_allows_for_the_datums_own_tolerance():
    document = size(plate(), "B", 20, 20.1)
    named = {"SizeCharacteristicDefinitionId": document.characteristics["size B"][0], **AT_MAXIMUM}
    document.characteristic(
        "other",
        "Diameter",
        "B",
        Tolerance={"MaxValue": 21, "MinValue": 19, "DefinedAsLimit": "1"},
        **LEAST_SQUARES,
    )
    square = {"DatumReferenceFrameId": document.frame("A"), "ZoneShape": ROUND, "ToleranceValue": 0.02}
    document.characteristic("square", "Perpendicularity", "B", **square)
    position(
        document, "it", HOLES, document.frame("A", "B", "C", B=named)
    )  # within 19.98, B may shift by 0.04
    position(document, "unsized", HOLES, document.frame("A", "B", "C", B=AT_MAXIMUM))
    values = {"size B": 20.06, "other": 20.06, "square": 0, "it": 0.04, "unsized": 0.12}
    return Example(document, values, {"unsized (decision)": "held fixed"}, {"unsized": None})


@example
def simulators_of_a_stated_size():
    document = plate()
    for name, modifiers in {
        "stated": {"DatumFeatureSimulatorModifier": {"DiametricalSize": 20.04}},
        "another": {"DatumFeatureSimulatorModifier": {"LinearSize": 20.02}},
        "translated": {"DatumTranslation": {"DatumTranslationAllowed": "true"}},
    }.items():
        position(document, name, HOLES, document.frame("A", "B", "C", B=modifiers))
    skipped = {"another (decision)": "another boundary", "translated": "DatumTranslationAllowed"}
    return Example(document, {"stated": 0.1, "another": 0.12}, skipped)


def opposed(standard, requirement=None, **group):
    """Two holes that lie 0.05 off in opposite directions, with 0.06 of tolerance and 0.03 of shift."""
    document = size(plate(standard), "B", 20, 20.1)
    frame = document.frame("A", "B", "C", B=AT_MAXIMUM)
    for name, sense in (("east", 1), ("west", -1)):
        position(hole(document, name, (40 * sense, 0), 6, 0.05 * sense), name, [name], frame, 0.06)
    if requirement:
        members = ids(document.characteristics[name][1] for name in ("east", "west"))
        content = xml(CharacteristicNominalIds=members, Requirement=requirement, **group)
        document.add("SimultaneousRequirementGroups", "SimultaneousRequirementGroup", content)
    return document


ALONE = {"size B": 20.06, "east": 0.04, "west": 0.04}
TOGETHER = {"size B": 20.06, "east": 0.14, "west": 0.14}  # the other takes 0.02 of shift, the wrong way


@example
def iso_keeps_requirements_apart():
    return Example(opposed("ISO"), ALONE)


@example
def asme_makes_them_simultaneous():
    return Example(opposed("ASME"), TOGETHER)


@example
def a_group_makes_them_simultaneous():
    return Example(opposed("ISO", "SIM_REQ"), TOGETHER)


@example
def a_group_keeps_them_apart():
    return Example(opposed("ASME", "SEP_REQ"), ALONE)


@example
def simultaneous_lower_segments_are_left_out():
    skipped = {f"{name} (simultaneous)": "lower segment" for name in ("east", "west")}
    return Example(opposed("ISO", "SIM_REQ", CompositeLevel="SECOND"), ALONE, skipped)


def segment(document, *datums, tolerance=0.01, **keys):
    own = {"DatumReferenceFrameId": document.frame(*datums), "ToleranceValue": tolerance, "ZoneShape": ROUND}
    return {"SecondCompositeSegmentPositionDefinition": own | keys}


@example
def composite_positions():
    document = plate()
    frame, passed = document.frame("A", "B", "C"), {"Status": {"CharacteristicStatusEnum": "PASS"}}
    result = {"SecondCompositeSegmentPositionMeasurement": {"Value": 0.02, **passed}}
    position(document, "it", HOLES, frame, value=0.12, result=result, **segment(document, "A"))
    position(document, "other", HOLES, frame, **segment(document, "C"))
    position(document, "bonus", HOLES, frame, **segment(document, "A", MaterialCondition="MAXIMUM"))
    position(document, "projected", HOLES, frame, **segment(document, "A", ProjectedToleranceZone=5))
    values = {"it.lower": 0.02, **dict.fromkeys(("it", "other", "bonus", "projected"), 0.12)}
    skipped = {"other (lower segment)": "not the first ones"}
    skipped |= {f"{name} (lower segment)": "differs from the upper" for name in ("bonus", "projected")}
    return Example(document, values, skipped, {"it.lower": (None, 0.01)})


@example
def a_composite_pattern_that_is_reported_hole_by_hole():
    """A lower segment of one hole alone would hide the error of the pitch."""
    document = plate()
    position(document, "h1", ["h1"], document.frame("A", "B", "C"), **segment(document, "A"))
    for name in HOLES[1:]:
        _, item, result = document.features[name]
        content = xml(
            Name=name, FeatureItemIds=ids([item]), CharacteristicNominalId=document.characteristics["h1"][1]
        )
        own = document.add("CharacteristicItems", "PositionCharacteristicItem", content)
        content = xml(
            Status={"CharacteristicStatusEnum": "PASS"},
            CharacteristicItemId=own,
            FeatureMeasurementIds=ids([result]),
        )
        document.add("CharacteristicMeasurements", "PositionCharacteristicMeasurement", content)
    values = {
        "h1": 0.12,
        "h2": 0.08,
        "h3": 0.08,
        "h4": 0.12,
        "h1 (pattern)": 0.12,
        "h1 (pattern).lower": 0.02,
    }
    return Example(document, values)


@example
def a_pattern_feature_stands_for_its_members():
    document = plate()
    members = xml(FeatureNominalIds=ids(document.features[name][0] for name in HOLES))
    drawn = document.add("FeatureNominals", "PatternFeatureParallelogramNominal", members)
    item = document.add("FeatureItems", "PatternFeatureParallelogramItem", xml(FeatureNominalId=drawn))
    position(document, "it", [], document.frame("A"))
    document.lists["CharacteristicItems"] = document.lists["CharacteristicItems"].replace(
        "<FeatureItemIds>", f"<FeatureItemIds>{ids([item])}"
    )
    return Example(document, {"it": 0.02})


@example
def patterns_as_datums():
    document = plate()
    position(document, "four", ["B"], document.frame("A", list(HOLES)))
    position(document, "row", ["B"], document.frame("A", ["h1", "h3"]))
    position(document, "common", ["B"], document.frame("A", ("h1", "h2")))
    hole(document, "far", (0, 35), 6, 0.02)
    position(document, "clocked", ["far"], document.frame("A", "B", list(HOLES)))
    for name in HOLES:
        size(document, name, 8.04, 8.2)
    position(document, "shifted", ["B"], document.frame("A", list(HOLES), h1=AT_MAXIMUM))  # by 0.03 - 0.01
    values = {"four": 0.1, "row": 0.1, "common": 0.1, "clocked": 0.04, "shifted": 0.06}
    return Example(document, values | {f"size {name}": 8.1 for name in HOLES}, within=2e-5)


@example
def where_an_axis_is_held():
    """Each axis is on its place at z = 0 and leans by 0.001, though it is probed only at z = 2 and 8."""
    document = plate()
    for name, place in (("deep", (40, 0)), ("twin", (-40, 0))):
        hole(document, name, place, 6, lean=0.001, depth=50)
    hole(document, "short", (0, 30), 6, lean=0.001, depth=4)
    cone = np.vstack([ring(3 + z / 4, [0, -30, z], 16) for z in (2, 5, 8)])
    cone = Rotation.from_rotvec(0.001 * Y).apply(cone)
    axis = {"Axis": {"AxisPoint": [0, -30, 10], "Direction": Z}}
    document.feature(
        "cone", "Cone", cone, definition={"SmallEndDistance": -10, "LargeEndDistance": 20}, nominal=axis
    )
    frame = document.frame("A", "B", "C")
    for name in ("deep", "short", "cone"):
        position(document, name, [name], frame)
    position(document, "pattern", ["deep", "twin"], frame)
    position(document, "projected", ["deep"], frame, ProjectedToleranceZoneValue=20)
    keys = {"ZoneShape": ROUND, "ProjectedToleranceZoneValue": 20}
    document.characteristic(
        "square", "Perpendicularity", "deep", DatumReferenceFrameId=document.frame("A"), **keys
    )
    position(document, "from the side", ["deep"], document.frame("C", "A", "B"), **keys)
    values = {"deep": 0.1, "pattern": 0.1, "projected": 0.04, "square": 0.02, "short": 0.014, "cone": 0.06}
    return Example(document, values, {"from the side": "no known start"}, within=1e-5)


@example
def tangent_planes():
    """The face is level but for a pit in its middle, which a tangent plane does not see."""
    document = block()
    points = grid(20 * Z, 100 * X, 60 * Y)
    points[4, 2] -= 0.03
    document.feature("pit", "Plane", points, nominal={"Location": 20 * Z, "Normal": Z})
    ways = {
        "plain": {},
        "T": {"AssociatedTolerancedFeatureSpecificationElement": "T"},
        "flag": {"TangentPlane": "true"},
    }
    for name, keys in ways.items():
        document.characteristic(
            name, "Parallelism", "pit", DatumReferenceFrameId=document.frame("base"), **keys
        )
    return Example(document, {"plain": 0.03, "T": 0, "flag": 0})


@example
def datums_with_their_own_associations():
    """Only the base is a tangent. The side's least-squares plane lies 0.001 out, and its tangent 0.009."""
    document, points = crowned(block()), grid(0, 100 * X, 20 * Z)
    points[4, 1] = -0.009
    document.feature("bulge", "Plane", points, nominal={"Location": [0, 0, 0], "Normal": -Y})
    frame = document.frame("crown", "bulge", "end", crown=algorithm("ONESIDED"))
    document.characteristic(
        "it", "Position", "spot", DatumReferenceFrameId=frame, ZoneShape={"SphericalZone": ""}
    )
    return Example(document, {"it": 2 * math.hypot(0.011, 0.001)})


@example
def the_straightness_of_an_axis():
    """A bow of 0.02 in a hole of 20.05, whose mating size is therefore 20.03."""
    points = np.vstack([ring(10.025, [bow, 0, z], 72) for z, bow in ((0, 0), (20, 0.02), (40, 0))])
    document = (
        Qif()
        .governed_by("ASME")
        .feature("bent", "Cylinder", points, definition={"InternalExternal": "INTERNAL"})
    )
    limits = {"MaxValue": 20.1, "MinValue": 20, "DefinedAsLimit": "true"}
    document.characteristic("d", "Diameter", "bent", Tolerance=limits)
    keys = {"ZoneShape": ROUND, "ToleranceValue": 0.01}
    document.characteristic("axis", "Straightness", "bent", MedianFeature="true", **keys)
    document.characteristic("gauge", "Straightness", "bent", MaterialCondition="MAXIMUM", **keys)
    document.feature("face", "Plane", grid(0, 9 * X, 9 * Y)).characteristic(
        "face", "Flatness", "face", MedianFeature="true"
    )
    values = {"d": 20.05, **both("d (two-point)", 20.05, 20.05), "axis": 0.02, "gauge": -0.03}
    return Example(document, values, {"face": "median feature"}, within=5e-5)


@example
def zones_per_unit():
    """Over a length l, the parabola z = x² / 20000 has a zone of l² / 80000."""
    line = np.array([[x, 0, x**2 / 2e4] for x in range(-40, 41, 5)], float)
    face = np.vstack([line + y * Y for y in range(-40, 41, 5)])
    document = Qif().feature("edge", "Line", line, nominal={"Normal": Z}).feature("face", "Plane", face)
    per_length = {"ToleranceValuePerUnit": 0.004, "UnitLength": 20}
    own = {"value": 0.005, "result": {"MaxStraightness": 0.08}, "ToleranceValue": 0.1}
    document.characteristic("edge", "Straightness", "edge", ToleranceZonePerUnitLength=per_length, **own)
    sides = {"RectangularUnitAreaLength": 60, "RectangularUnitAreaWidth": 20}
    for name, area in {
        "strip": {"RectangularUnitArea": {**sides, "RectangularUnitAreaOrientation": Y}},
        "disc": {"CircularUnitArea": {"CircularUnitAreaDiameter": 40}},
        "any way": {"RectangularUnitArea": sides},
    }.items():
        per_area = {"ToleranceValuePerUnit": 0.01, **area}
        document.characteristic(
            name, "Flatness", "face", result={"MaxFlatness": 0.08}, ToleranceZonePerUnitArea=per_area
        )
    values = {"edge (per unit)": 0.005, "strip (per unit)": 0.005, "disc (per unit)": 0.02}
    values |= dict.fromkeys(("edge", "strip", "disc", "any way"), 0.08)
    limits = {"edge": (None, 0.1), "edge (per unit)": (None, 0.004), "strip": None}
    return Example(document, values, {"any way (per unit)": "direction of its first side"}, limits)


@example
def profiles_that_move():
    """The top rises by 0.008 along x, from 0.003 above its nominal. The crown has one point 0.009 out."""
    document, keys = crowned(block()), {"ToleranceValue": 0.1}
    base = document.frame("base")
    lower = {
        "SecondCompositeSegmentProfileDefinition": {"DatumReferenceFrameId": base, "ToleranceValue": 0.01}
    }
    result = {"SecondCompositeSegmentProfileMeasurement": {"Value": 0.008}}
    document.characteristic(
        "top", "SurfaceProfile", "top", DatumReferenceFrameId=base, result=result, **lower, **keys
    )
    document.characteristic("best fit", "SurfaceProfile", "crown", **keys)
    document.characteristic("minimax", "SurfaceProfile", "crown", item=algorithm("MINMAX"), **keys)
    document.characteristic(
        "free", "SurfaceProfile", "top", DatumReferenceFrameId=document.frame("side"), **keys
    )
    document.characteristic(
        "unequal", "SurfaceProfile", "top", DatumReferenceFrameId=base, OuterDisposition=0.1, **keys
    )
    # Each section of this bore is round within 0.004, but they lie 0.01 apart, and 0.5 beside their nominal.
    rings = np.vstack([wavy(5, 24, [x, 0, z], n2=0.002) for x, z in ((0.5, 0), (0.51, 10), (0.5, 20))])
    axis = {"Axis": {"AxisPoint": [0, 0, 0], "Direction": Z}}
    document.feature(
        "bent", "Cylinder", rings, definition={"InternalExternal": "INTERNAL", "Diameter": 10}, nominal=axis
    )
    document.characteristic(
        "sections", "LineProfile", "bent", nominal={"Vector": Z}, item=algorithm("MINMAX"), **keys
    )
    document.characteristic("no sections", "LineProfile", "bent", **keys)
    edge = {"Location": [0, 0, 0], "Direction": X, "Normal": Z}
    document.feature("edge", "Line", [[x, 0, 0.01] for x in (0, 10, 20)], nominal=edge)
    document.characteristic("edge", "LineProfile", "edge", DatumReferenceFrameId=base, **keys)
    values = {
        "top": 0.022,
        "top.lower": 0.008,
        "best fit": 0.016,
        "minimax": 0.009,
        "free": 0,
        "sections": 0.004,
        "edge": 0.02,
    }
    return Example(
        document, values | both("unequal", 0.003, 0.011), {"no sections": "their direction"}, within=2e-5
    )
