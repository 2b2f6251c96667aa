"""Each kind of annotation in a small synthetic model: it is read, or it says why it is not."""

import math

import numpy as np
import pytest
from support.step_models import annotations, bracket

from probecast.formats.cad.annotations import Reference


@pytest.fixture
def model():
    return bracket()


def only(model, **options):
    found = annotations(model, **options)
    (one,) = (*found.tolerances, *found.dimensions, *found.others)
    return one


def position(model, datums=("A",), **options):
    return model.tolerance("t", "POSITION", 0.1, model.feature("bore"), datums, **options)


def attach(model, subject, items, name="", kind="REPRESENTATION"):
    """Give `subject` a property that holds the items."""
    definition = model.add(f"PROPERTY_DEFINITION('{name}','',{subject})")
    representation = model.add(f"{kind}('',({','.join(items)}),{model.context})")
    model.add(f"PROPERTY_DEFINITION_REPRESENTATION({definition},{representation})")


def describe(model, text, name="dimensional note"):
    return model.add(f"DESCRIPTIVE_REPRESENTATION_ITEM('{name}','{text}')")


@pytest.mark.parametrize(
    ("modifier", "field", "value"),
    [
        ("LEAST_MATERIAL_REQUIREMENT", "material", "least"),
        ("TANGENT_PLANE", "tangent", True),
        ("COMMON_ZONE", "is_common_zone", True),
        ("SEPARATE_REQUIREMENT", "simultaneous", False),
        (
            "RECIPROCITY_REQUIREMENT",
            "obstacles",
            ("it has the modifier reciprocity requirement, which is not applied",),
        ),
    ],
)
def test_modifiers(model, modifier, field, value):
    position(model, modifiers=[modifier])
    found = only(model)
    assert getattr(found, field) == value
    assert bool(found.obstacles) == (field == "obstacles")


def test_a_maximum_value(model):
    more = {"GEOMETRIC_TOLERANCE_WITH_MAXIMUM_TOLERANCE": model.measure(0.3)}
    position(model, modifiers=["MAXIMUM_MATERIAL_REQUIREMENT"], more=more)
    found = only(model)
    assert (found.maximum, found.material, len(found.obstacles)) == (0.3, "maximum", 1)


@pytest.mark.parametrize(
    ("named", "asked", "displacement", "outside"),
    [
        ("ASME Y14.5-2018", None, 0.1, 0.1),
        ("ASME Y14.5-2018", "iso", 0.1, 0.1),
        ("ISO 1101:2017", None, 0.1, 0.3),
        ("ISO 1101:2017", None, -0.2, 0.0),
        ("ASME Y14.5-2018", None, -0.1, None),
        (None, None, -0.1, 0.1),
        (None, None, 0.0, 0.0),
        (None, None, 0.1, None),
        (None, "asme", 0.1, 0.1),
    ],
)
def test_an_unequal_zone_follows_the_standard(model, named, asked, displacement, outside):
    if named:
        model.standard(named)
    more = {"UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE": model.measure(displacement)}
    model.tolerance("t", "SURFACE_PROFILE", 0.4, model.feature("top"), ["A"], more=more)
    found = only(model, standard=asked)
    assert found.outside == pytest.approx(outside)
    assert bool(found.obstacles) == (outside is None)


@pytest.mark.parametrize(
    ("names", "standard"),
    [(["ISO 16792", "ASME Y14.5M"], "asme"), (["ISO 8015", "ASME Y14.5"], None), (["ISO 11012"], None)],
)
def test_the_standard(model, names, standard):
    for name in names:
        model.standard(name)
    assert annotations(model).standard == standard


@pytest.mark.parametrize(
    ("area", "per"), [(None, (25,)), ("SQUARE", (25, 25)), ("CIRCULAR", (25,)), ("RECTANGULAR", (25, 10))]
)
def test_per_unit(model, area, per):
    more = {"GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT": model.measure(25)}
    if area:
        second = model.measure(10) if area == "RECTANGULAR" else "$"
        more["GEOMETRIC_TOLERANCE_WITH_DEFINED_AREA_UNIT"] = f".{area}.,{second}"
    model.tolerance("t", "FLATNESS", 0.1, model.feature("top"), more=more)
    found = only(model)
    assert (found.per, found.per_is_circle, found.obstacles) == (per, area == "CIRCULAR", ())


def test_a_projected_zone(model):
    zone = model.zone(position(model), "cylindrical or circular")
    model.add(f"PROJECTED_ZONE_DEFINITION({zone},(),{model.feature('top')},{model.measure(30)})")
    found = only(model)
    assert (found.zone, found.projected, [*found.projected_from.faces]) == (
        "cylinder",
        30,
        model.faces["top"],
    )


@pytest.mark.parametrize("kind", ["STRAIGHTNESS", "POSITION"])
def test_an_affected_plane(model, kind):
    zone = model.zone(model.tolerance("t", kind, 0.1, model.feature("top")), "unknown")
    plane = model.add(f"PLANE('',{model.placement((0, 0, 0), (0, 1, 0))})")
    model.relate(zone, model.feature(plane), "affected plane association")
    found = only(model)
    assert (found.section, len(found.obstacles)) == (((0, 1, 0), 0) if kind == "STRAIGHTNESS" else (None, 1))


def _related(model, name):
    first, second = position(model), position(model)
    model.add(f"GEOMETRIC_TOLERANCE_RELATIONSHIP('{name}','',{first},{second})")


def _in_unit(model, unit):
    model.unit = unit
    position(model)


def _wrong_inch(model):
    return model.add(f"(CONVERSION_BASED_UNIT('INCH',{model.measure(2.54)})LENGTH_UNIT()NAMED_UNIT(*))")


def _with_datum_modifier(model, modifier):
    position(model, ["B(M)"])
    return model.text().replace("SIMPLE_DATUM_REFERENCE_MODIFIER(.MAXIMUM_MATERIAL_REQUIREMENT.)", modifier)


OBSTACLES = {
    "waviness tolerance": lambda m: m.tolerance("t", "WAVINESS", 0.1, m.feature("top")),
    "tolerance with more": lambda m: position(m, more={"GEOMETRIC_TOLERANCE_WITH_MORE": "1."}),
    "form 'non uniform'": lambda m: position(m, zone="non uniform"),
    "oriented tolerance zone": lambda m: m.add(
        f"ORIENTED_TOLERANCE_ZONE('','',$,.F.,({position(m)}),$,$,$,$)"
    ),
    "stated angle": lambda m: m.add(f"RUNOUT_ZONE_DEFINITION({m.zone(position(m), '')},(),$)"),
    "non uniform zone": lambda m: m.add(f"NON_UNIFORM_ZONE_DEFINITION({m.zone(position(m), '')},())"),
    "no geometry": lambda m: m.tolerance("t", "FLATNESS", 0.1, m.feature()),
    "a part of its feature": lambda m: m.relate(
        (group := m.pattern("bore")), m.feature(), m.tolerance("t", "POSITION", 0.1, group)
    ),
    "constructed": lambda m: m.tolerance("t", "POSITION", 0.1, m.feature("top", kind="APEX")),
    "no face, edge": lambda m: m.tolerance("t", "FLATNESS", 0.1, m.feature("top", m.placement((0, 0, 0)))),
    "no value": lambda m: m.add(f"FLATNESS_TOLERANCE('t','',$,{m.feature('top')})"),
    "negative": lambda m: m.tolerance("t", "FLATNESS", -0.1, m.feature("top")),
    "lacks its datums": lambda m: m.tolerance("t", "PARALLELISM", 0.1, m.feature("top")),
    "no unit of length": lambda m: _in_unit(m, m.radian),
    "is called inch": lambda m: _in_unit(m, _wrong_inch(m)),
    "no tighter": lambda m: _related(m, "composite"),
    "'precedence'": lambda m: _related(m, "precedence"),
    "modifier translation": lambda m: _with_datum_modifier(
        m, "SIMPLE_DATUM_REFERENCE_MODIFIER(.TRANSLATION.)"
    ),
    "with value": lambda m: _with_datum_modifier(
        m, m.add("DATUM_REFERENCE_MODIFIER_WITH_VALUE(.DISTANCE.,#1)")
    ),
    "'curve length'": lambda m: m.dimension("curve length", [m.feature("bore")], 32),
    "centre outer": lambda m: m.dimension("linear distance centre outer", [m.feature("bore")] * 2, 3),
    "one of its ends": lambda m: m.dimension("linear distance", [m.feature("bore"), m.feature()], 3),
    "not below": lambda m: m.dimension("diameter", [m.feature("bore")], 32, (0.1, -0.1)),
    "'any cross section'": lambda m: m.dimension(
        "diameter", [m.feature("bore")], 32, items=[describe(m, "any cross section")]
    ),
    "'pitch'": lambda m: m.dimension("diameter", [m.feature("bore")], 32, items=[m.measure(1, "pitch")]),
    "surface texture": lambda m: attach(m, m.feature("top"), [m.measure(0.001)], "surface texture"),
    "a hole": lambda m: m.add("COUNTERBORE_HOLE_DEFINITION('',$)"),
}


@pytest.mark.parametrize("words", OBSTACLES)
def test_what_is_not_understood_is_an_obstacle(model, words):
    made = OBSTACLES[words](model)
    found = annotations(made if made and made.startswith("ISO") else model)
    last = (*found.tolerances, *found.dimensions, *found.others)[-1]
    assert words in " ".join(last.obstacles)


def test_datum_references(model):
    position(model, ["A-B(M)", "C(L)"])
    assert only(model).datums == (Reference(("A", "B"), "maximum"), Reference(("C",), "least"))


def test_a_tolerance_as_before_ap242(model):
    first = model.add(f"DATUM_REFERENCE(1,{model.datum('D', 'top')})")
    second = model.add(
        f"REFERENCED_MODIFIED_DATUM(2,{model.datum('E', 'bore')},.MAXIMUM_MATERIAL_CONDITION.)"
    )
    aspect = model.feature()
    attach(model, aspect, model.faces["hole 1"], kind="SHAPE_REPRESENTATION")
    model.add(
        f"(GEOMETRIC_TOLERANCE('t','',{model.measure(0.1)},{aspect})"
        f"GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE(({second},{first}))"
        "MODIFIED_GEOMETRIC_TOLERANCE(.LEAST_MATERIAL_CONDITION.)POSITION_TOLERANCE())"
    )
    found = only(model)
    assert ([*map(str, found.datums)], found.material) == (["D", "E(M)"], "least")
    assert [*found.geometry.faces] == model.faces["hole 1"]


def test_a_size_that_is_a_datum_feature_and_is_toleranced(model):
    own = f"#{int(model.point((0, 0, 0))[1:]) + 1}"
    size = model.add(f"DIMENSIONAL_SIZE_WITH_DATUM_FEATURE('','',{model.shape},.T.,{own},'diameter')")
    for face in model.faces["bore"]:
        model.add(f"GEOMETRIC_ITEM_SPECIFIC_USAGE('','',{size},{model.representation},{face})")
    model.relate(size, model.datum("D"))
    model.tolerance("t", "PERPENDICULARITY", 0.1, size, ["A"])
    found = annotations(model)
    assert found.tolerances[0].geometry == found.dimensions[0].sides[0] == found.datums["D"].geometry
    assert ([*found.datums["D"].geometry.faces], found.dimensions[0].type) == (
        model.faces["bore"],
        "diameter",
    )


def test_an_axis_stands_for_its_faces(model):
    axis = model.feature(model.placement((84, 34, 0)), kind="CENTRE_OF_SYMMETRY")
    model.add(f"SHAPE_ASPECT_DERIVING_RELATIONSHIP('','',{axis},{model.feature('bore')})")
    model.tolerance("t", "STRAIGHTNESS", 0.1, axis)
    found = only(model)
    assert ([*found.geometry.faces], found.obstacles) == (model.faces["bore"], ())


def test_all_over(model):
    model.tolerance("t", "SURFACE_PROFILE", 0.1, model.shape)
    assert len(only(model).geometry.faces) == 18


def test_one_label_on_two_features(model):
    model.datum("A", "bottom")
    model.datum("B", "top")
    found = annotations(model).datums
    assert (found["A"].obstacles, len(found["B"].obstacles)) == ((), 1)


def _target(model, kind, *sizes):
    target = model.add(f"PLACED_DATUM_TARGET_FEATURE('','{kind}',{model.shape},.T.,'1')")
    model.relate(target, model.datum("D"))
    model.add(f"FEATURE_FOR_DATUM_TARGET_RELATIONSHIP('','',{model.feature('top')},{target})")
    place = model.placement((10, 20, 20), x=(0, 1, 0), name="orientation")
    attach(model, target, [place, *sizes], kind="SHAPE_REPRESENTATION_WITH_PARAMETERS")
    return annotations(model).datums["D"]


def test_a_target_line_in_inches():
    model = bracket(in_inches=True)
    (line,) = _target(model, "line", model.measure(30, "target length")).targets
    assert (line.name, line.length, line.direction) == ("D1", 30, (0, 1, 0))
    assert line.centre == pytest.approx((10, 35, 20))
    assert [*line.geometry.faces] == model.faces["top"]


@pytest.mark.parametrize(("kind", "words"), [("circle", "no diameter"), ("circular curve", "not read")])
def test_a_target_that_cannot_be_read(model, kind, words):
    assert words in _target(model, kind).obstacles[0]


@pytest.mark.parametrize(
    ("note", "field", "value"),
    [
        ("theoretical", "is_basic", True),
        ("two point size", "criterion", "two-point"),
        ("maximum inscribed association criteria", "criterion", "maximum-inscribed"),
        ("envelope requirement", "envelope", True),
    ],
)
def test_modifiers_of_a_size(model, note, field, value):
    modifiers = model.add(
        f"COMPOUND_REPRESENTATION_ITEM('',SET_REPRESENTATION_ITEM(({describe(model, note)})))"
    )
    model.dimension("diameter", [model.feature("bore")], 32, items=[modifiers])
    assert getattr(only(model), field) == value


@pytest.mark.parametrize(
    ("written", "name"), [("'H','hole','7'", "H7"), ("'G','shaft','IT6'", "g6"), ("'js','','js10'", "js10")]
)
def test_a_fit_class(model, written, name):
    size = model.dimension("diameter", [model.feature("bore")], 32)
    limits = model.add(f"LIMITS_AND_FITS({written},'ISO 286')")
    model.add(f"PLUS_MINUS_TOLERANCE({limits},{size})")
    assert only(model).fit_class == name


def test_a_single_limit(model):
    feature = model.feature("curved wall")
    model.dimension("radius", [feature], 40)
    value, mark = f"#{int(feature[1:]) + 3}", model.add("TYPE_QUALIFIER('maximum')")
    model.add(f"MEASURE_QUALIFICATION('','',{value},({mark}))")
    found = only(model)
    assert (found.type, found.nominal, found.limits) == ("radius", None, (-math.inf, 40))


def test_the_direction_of_a_distance(model):
    along = model.placement((0, 0, 0), x=(0, 1, 0), name="orientation")
    ends = [model.feature("hole 1"), model.feature("hole 3")]
    model.dimension("linear distance", ends, 40, (-0.1, 0.2), items=[along])
    found = only(model)
    assert (found.direction, found.limits, len(found.sides)) == ((0, 1, 0), (39.9, 40.2), 2)


def _points_of(model, curve):
    model.tolerance("t", "LINE_PROFILE", 0.1, model.feature(curve))
    return np.array(only(model).geometry.curves[0])


def test_an_arc_that_runs_backwards(model):
    circle = model.add(f"CIRCLE('',{model.placement((0, 0, 5))},2.)")
    ends = f"({model.point((0, 2, 5))}),(PARAMETER_VALUE(0.))"
    points = _points_of(model, model.add(f"TRIMMED_CURVE('',{circle},{ends},.F.,.UNSPECIFIED.)"))
    np.testing.assert_allclose(points[[0, 8, -1]], [(0, 2, 5), (2**0.5, 2**0.5, 5), (2, 0, 5)], atol=1e-12)


def test_a_rational_spline_that_is_a_circle(model):
    poles = ",".join(model.point(each) for each in ((3, 0, 0), (3, 3, 0), (0, 3, 0)))
    spline = model.add(
        f"(B_SPLINE_CURVE(2,({poles}),.UNSPECIFIED.,.F.,.F.)B_SPLINE_CURVE_WITH_KNOTS((3,3),(0.,1.),.UNSPECIFIED.)"
        f"RATIONAL_B_SPLINE_CURVE((1.,{0.5**0.5},1.))REPRESENTATION_ITEM(''))"
    )
    points = _points_of(model, spline)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 3)
    np.testing.assert_allclose(points[-1], (0, 3, 0))


def test_a_note_on_a_tolerance(model):
    attach(model, position(model), [describe(model, "SEP REQT", "")], "semantic text")
    found = only(model)
    assert (found.simultaneous, found.remarks) == (False, ("it has the note 'SEP REQT'",))


def test_pictures(model):
    model.add("DRAUGHTING_CALLOUT('Flatness.1',())")
    assert "only pictures" in annotations(model).remarks[0]
    position(model)
    assert annotations(model).remarks[0].endswith("are not read: Flatness.1")
