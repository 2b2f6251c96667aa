"""The faces of QIF models, against closed forms, the features' nominals and the same parts as STEP."""

import base64
import re
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from support.meshes import volume
from support.qif import ids, xml
from support.qif_models import (
    FULL,
    NIST,
    Z_AXIS,
    Model,
    arc,
    core,
    curve,
    cylinder,
    document_of,
    plane,
    plate,
    segment,
)

from probecast.errors import InputError
from probecast.formats.cad.qif.feature_faces import faces_of_feature
from probecast.formats.cad.qif.reader import annotations_of
from probecast.formats.qif.document import Document
from probecast.geometry.vectors import dot, norm, unit
from probecast.tasks.cad.qif_solid import solid_of_qif

PI = np.pi


@cache
def nist(data, name):
    document = Document(data / "cad" / "qif" / NIST[name])
    return document, annotations_of(document), solid_of_qif(document)


def area_vectors(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def heights(surface, points):
    return np.abs(surface.feet(points).heights(points))


@pytest.mark.parametrize(("name", "count"), list(zip(NIST, [117, 156, 156, 187, 247], strict=True)))
def test_a_model_is_closed_and_lies_on_its_surfaces(data, name, count):
    _, annotations, whole = nist(data, name)
    (names,) = annotations.solids.values()
    assert len(names) == count
    assert set(whole.faces) == {*names, *annotations.loose_faces}
    solid = whole.only(names)
    # Two faces may follow their edge with different chords, which leaves gaps of at most the deflection.
    assert norm(area_vectors(solid.corners).sum(axis=0)) < 2e-5 * solid.area
    assert volume(solid.corners) > 0
    assert {len(edge.faces) for edge in solid.edges} == {2}
    assert solid.deflection == pytest.approx(5e-5 * solid.size, rel=0.01)
    for face in solid.numbered:
        centres = face.corners.mean(axis=1)
        assert heights(face.surface, face.vertices).max() < 1e-9
        assert heights(face.surface, centres).max() <= solid.deflection
        assert dot(unit(area_vectors(face.corners)), face.surface.feet(centres).normals).min() > 0.9


@pytest.mark.parametrize("name", ["ctc_01", "ctc_05"])
def test_volume_and_area_are_those_of_the_step_file(data, name):
    pytest.importorskip("OCP")
    from probecast.cad.kernel import solid_of_step
    from probecast.formats.cad.step.reader import read_step

    step = read_step(next((data / "cad" / "step").glob(f"nist_{name}*.stp")))
    twin = solid_of_step(step.text_for_kernel()).only(max(step.annotations.solids.values(), key=len))
    solid = nist(data, name)[2]
    assert volume(solid.corners) == pytest.approx(volume(twin.corners), rel=1e-4)
    assert solid.area == pytest.approx(twin.area, rel=2e-4)


@pytest.mark.parametrize("name", NIST)
def test_the_features_nominals_lie_on_their_faces(data, name):
    document, _, solid = nist(data, name)
    compared = 0
    for nominal in document.root.iterfind("Features/FeatureNominals/*"):
        if not (drawn := faces_of_feature(document, nominal)):
            continue
        surfaces = [
            each.chart.surface.reversed() if each.is_turned else each.chart.surface for each in drawn.values()
        ]
        for linked in nominal.iterfind("EntityInternalIds/Id"):
            face = solid.faces[f"#{linked.text}"]
            places = face.surface.feet(face.witnesses).places
            own = min(surfaces, key=lambda each: heights(each, places).max())
            assert heights(own, places).max() < 0.01
            assert dot(own.feet(places).normals, face.surface.feet(places).normals).min() > 0.999
            compared += 1
    assert compared >= 10


@pytest.mark.parametrize("name", NIST)
def test_the_faces_have_the_diameters_of_the_drawing(data, name):
    """FTC 08 holds its geometry at twice the size, and FTC 06 in another unit than its drawing."""
    _, annotations, solid = nist(data, name)
    sizes = [
        (each.nominal, face)
        for each in annotations.dimensions
        if each.type == "diameter"
        for face in each.sides[0].faces
    ]
    assert sizes
    for nominal, face in sizes:
        assert 2 * solid.faces[face].surface.radius == pytest.approx(nominal, rel=0.01)


def test_faces_are_found_from_their_edges_in_space_alone(data):
    text = (data / "cad" / "qif" / NIST["ctc_03"]).read_text(encoding="utf-8")
    bare = solid_of_qif(document_of(re.sub(r"(?s)<Curve12>.*?</Curve12>", "", text)))
    solid = nist(data, "ctc_03")[2]
    areas = [[face.areas.sum() for face in each.numbered] for each in (bare, solid)]
    assert areas[0] == pytest.approx(areas[1], rel=5e-3)


GLOBE = {"DirMeridianPrime": [1, 0, 0], "DomainLongitude": [0, 2 * PI]}
UPRIGHT = arc(2, (10, 0, 0), normal=(0, -1, 0))
PARABOLA = curve(
    "ArcConic13", 0, 1, 'form="PARABOLA"', A=10, B=5, Center=[0, 0, 0], DirBeg=[1, 0, 0], Normal=[0, 0, 1]
)
PARABOLA_LENGTH = quad(lambda x: np.hypot(1, x / 10), 0, 10)[0]
CONIC = {"A": 4, "B": 3, "Center": [0, 0, 0], "DirBeg": [1, 0, 0], "Normal": [0, 0, 1]}
QUARTER = {
    "Order": "3",
    "Knots": [0, 0, 0, 1, 1, 1],
    "CPs": [5, 0, 0, 5, 5, 0, 0, 5, 0],
    "Weights": [1, 0.5**0.5, 1],
}
NURBS = core(
    "Nurbs23", OrderU="3", OrderV="2", KnotsU=QUARTER["Knots"], KnotsV=[0, 0, 1, 1],
    CPs=[*QUARTER["CPs"], 5, 0, 8, 5, 5, 8, 0, 5, 8], Weights=QUARTER["Weights"] * 2,
)  # fmt: skip
LINE_AND_ARC = xml(SubCurve=curve("Polyline13", 0, 1, Points=[5, -3, 0, 5, 0, 0])) + (
    f'<SubCurve turned="true">{arc(5, first=-PI / 2, last=0, normal=(0, 0, -1))}</SubCurve>'
)


def extruded(given, end):
    return core("Extrude23", TerminationPoint=end, Curve=given)


def from_axis(radius):
    return lambda x, y, z: np.hypot(x, y) - radius


def from_ring(x, y, z):
    return np.hypot(np.hypot(x, y) - 10, z) - 2


def from_parabola(x, y, z):
    return y - x**2 / 20


# Each surface, its kind, its area, and a function that is zero on it.
SURFACES = {
    "cylinder": (cylinder('scaleU="0.5" scaleV="4"'), "cylinder", 200 * PI, from_axis(5)),
    "cone": (
        core("Cone23", DiameterBottom=6, DiameterTop=0, Length=4, Axis=Z_AXIS, Sweep=FULL),
        "cone", 15 * PI, lambda x, y, z: np.hypot(x, y) - 3 + 0.75 * z,
    ),
    "sphere": (
        core("Sphere23", 'turnedV="1"', Diameter=8, Location=[0, 0, 1],
             LatitudeLongitudeSweep=GLOBE | {"DomainLatitude": [-PI / 2, PI / 2], "DirNorthPole": [0, 0, 1]}),
        "sphere", 64 * PI, lambda x, y, z: np.sqrt(x**2 + y**2 + (z - 1) ** 2) - 4,
    ),
    "torus": (
        core("Torus23", 'offsetV="1"', DiameterMinor=4, DiameterMajor=20, Axis=Z_AXIS,
             LatitudeLongitudeSweep=GLOBE | {"DomainLatitude": [-PI / 2, PI / 2]}),
        "torus", 4 * PI * (10 * PI + 4), from_ring,
    ),
    "nurbs": (NURBS, "free-form", 20 * PI, from_axis(5)),
    "spline": (
        core("Spline23", KnotsU=[0, 4, 10], KnotsV=[0, 2], OrdersU="3 3", OrdersV="2", Coefficients=[
            [0, 0, 0], [1, 0, 0], [0, 0.05, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0],
            [4, 0.8, 0], [1, 0.4, 0], [0, 0.05, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0]]),
        "free-form", 2 * PARABOLA_LENGTH, from_parabola,
    ),
    "revolution": (
        core("Revolution23", f'angle="0 {PI / 2}"', Axis=Z_AXIS, Generatrix=UPRIGHT),
        "free-form", 20 * PI**2, from_ring,
    ),
    "ruled": (
        '<Ruled23Core turnedSecondCurve="true">' + xml(Curve=arc(5, last=PI))
        + xml(Curve=arc(5, (0, 0, 3), -PI, 0, (0, 0, -1))) + "</Ruled23Core>",
        "free-form", 15 * PI, from_axis(5),
    ),
    "offset cylinder": (
        core("Offset23", Distance=1, Surface=cylinder('turnedV="1"')), "cylinder", 160 * PI, from_axis(4),
    ),
    "offset nurbs": (core("Offset23", Distance=1, Surface=NURBS), "free-form", 24 * PI, from_axis(6)),
    "extruded nurbs": (extruded(curve("Nurbs13", 0, 1, **QUARTER), [5, 0, 2]), "free-form", 5 * PI, from_axis(5)),
    "extruded parabola": (extruded(PARABOLA, [0, 0, 3]), "free-form", 3 * PARABOLA_LENGTH, from_parabola),
    "extruded spline": (
        extruded(curve("Spline13", 0, 2, 'normalized="1"', Knots=[0, 2], Orders="3",
                       Coefficients=[0, 0, 0, 10, 0, 0, 0, 5, 0]), [0, 0, 3]),
        "free-form", 3 * PARABOLA_LENGTH, from_parabola,
    ),
    "extruded ellipse": (
        extruded(curve("ArcConic13", 0, PI, 'form="ELLIPSE"', **CONIC), [4, 0, 2]), "free-form",
        2 * quad(lambda t: np.hypot(4 * np.sin(t), 3 * np.cos(t)), 0, PI)[0],
        lambda x, y, z: np.hypot(x / 4, y / 3) - 1,
    ),
    "extruded hyperbola": (
        extruded(curve("ArcConic13", 0, 4, 'form="HYPERBOLA"', **CONIC), [4, 0, 2]), "free-form",
        2 * quad(lambda y: np.hypot(1, 4 * y / 3 / np.hypot(3, y)), 0, 4)[0],
        lambda x, y, z: (x / 4) ** 2 - (y / 3) ** 2 - 1,
    ),
    "extruded aggregate": (
        extruded(curve("Aggregate13", 0, 1 + PI / 2, SubCurves=LINE_AND_ARC), [5, -3, 2]),
        "free-form", 6 + 5 * PI, lambda x, y, z: np.hypot(x, np.maximum(y, 0)) - 5,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", SURFACES)
def test_each_kind_of_surface_in_a_moved_body(name):
    surface, kind, area, misfit = SURFACES[name]
    rng, model = np.random.default_rng(1), Model()
    axes, origins = Rotation.random(2, rng=rng).as_matrix(), rng.normal(0, 30, (2, 3))
    inner, outer = (
        model.add(
            "Transforms",
            "Transform",
            xml(Rotation={f"{n}Direction": row for n, row in zip("XYZ", rows, strict=True)}, Origin=origin),
        )
        for rows, origin in zip(axes, origins, strict=True)
    )
    model.face(surface, more=xml(Transform=ids([inner])))
    model.body(outer)
    solid = solid_of_qif(model.document())
    assert solid.numbered[0].surface.kind == kind
    assert solid.area == pytest.approx(area, rel=1e-3)
    places = solid.scattered(300, rng)[1].places
    own = ((places - origins[1]) @ axes[1].T - origins[0]) @ axes[0].T
    assert np.abs(misfit(*own.T)).max() < 1e-6


@pytest.mark.parametrize(
    ("surface", "face", "sign"), [("", "", 1), ("", "turned='1'", -1), ("turnedV='1'", "", -1)]
)
def test_the_materials_side_and_the_seam(surface, face, sign):
    model = Model()
    name = "#" + model.face(cylinder(surface), attributes=face)
    solid = solid_of_qif(model.document())
    assert solid.feet(np.array([[0.0, 6, 3]])).normals == pytest.approx(np.array([[0, sign, 0]]))
    assert sorted(edge.faces for edge in solid.edges) == [(name,), (name,), (name, name)]


def test_a_wall_between_two_circles_with_no_seam():
    model = Model()
    model.face(
        cylinder(),
        [model.loop((arc(5, (0, 0, z), first, first + 2 * PI), None)) for z, first in ((2, 0), (9, 2))],
    )
    assert solid_of_qif(model.document()).area == pytest.approx(70 * PI, rel=1e-3)


def test_curves_in_the_parameters_that_miss_their_edges_are_not_believed():
    text = plate().text()
    wrong = text.replace(xml(Radius=5, Center=[15, 15]), xml(Radius=8, Center=[15, 15]))
    assert wrong != text
    assert solid_of_qif(document_of(wrong)).numbered[0].areas.sum() == pytest.approx(900 - 25 * PI, rel=1e-4)


def test_a_face_that_cannot_be_built_is_left_out():
    model = Model()
    good = model.face(plane())
    model.face(core("Helicoid23"))
    model.face(plane(), [model.loop((segment([0, 0, 0], [5, 0, 0]), segment([0, 0], [5, 0])))])
    assert list(solid_of_qif(model.document()).faces) == [f"#{good}"]
    assert len(*annotations_of(model.document()).solids.values()) == 3


def test_a_face_that_is_a_mesh_in_base64():
    model = Model()
    vertices = base64.b64encode(np.array([0, 0, 0, 4, 0, 0, 4, 3, 0, 0, 3, 7], "<f8").tobytes()).decode()
    mesh = model.geometry(
        "SurfaceMesh", core("MeshTriangle", Triangles="0 1 2 0 2 3", VerticesBinary=vertices)
    )
    model.add("Product/TopologySet/FaceSet", "FaceMesh", xml(Mesh=ids([mesh]), Triangles="0"), 'turned="1"')
    (face,) = solid_of_qif(model.document()).numbered
    assert (face.surface.kind, face.areas.sum(), *face.surface.axis) == ("plane", 6, 0, 0, -1)


def test_faces_from_the_nominals_of_features():
    model, up = Model(), {"Location": [0, 0, 0], "Normal": [0, 0, 1]}
    inner = {"InternalExternal": "INTERNAL", "Diameter": 6}
    rectangle = {
        "Length": 4,
        "CornerPoint": [0, 0, 0],
        "Width": 3,
        "WidthDirection": [1, 0, 0],
        "LengthDirection": [0, 1, 0],
    }
    slot = {
        "InternalExternal": "INTERNAL",
        "Width": 2,
        "Length": 10,
        "Depth": 3,
        "EndType": {"SlotEndEnum": "ROUND"},
    }
    walls = model.feature(
        "OppositeParallelPlanes",
        (),
        slot,
        CenterPlane={"Point": [0, 0, 0], "Normal": [1, 0, 0]},
        LengthVector=[0, 1, 0],
    )
    cone = inner | {"HalfAngle": np.arctan(0.75), "LargeEndDistance": 0}
    areas = {
        model.feature("Plane", **up, Rectangle=rectangle): 12,
        model.feature("Plane", **up, Circle={"CenterPoint": [1, 1, 0], "Diameter": 6}): 9 * PI,
        model.feature("Plane", **up, PolyLine=[0, 0, 0, 0, 3, 0, 4, 0, 0]): 6,
        model.feature("Cylinder", (), inner | {"Length": 5}, Axis=Z_AXIS): 30 * PI,
        model.feature("Cone", (), cone, Axis=Z_AXIS): 15 * PI,
        model.feature("Sphere", (), inner, Location=[0, 0, 0]): 36 * PI,
        f"{walls}.1": 24,
        f"{walls}.2": 24,
    }
    endless = model.feature("Cylinder", (), inner, Axis=Z_AXIS)
    for feature in (walls, endless):
        model.characteristic("Position", [feature], {"ToleranceValue": 0.1})
    solid, (located, lost) = solid_of_qif(model.document()), annotations_of(model.document()).tolerances
    assert {name[1:]: face.areas.sum() for name, face in solid.faces.items()} == pytest.approx(
        areas, rel=2e-3
    )
    assert (located.geometry.faces, located.obstacles) == ((f"#{walls}.1", f"#{walls}.2"), ())
    assert not lost.geometry
    assert f"no surface with an extent for CylinderFeatureNominal {endless}" in lost.obstacles[0]


def test_a_plan_without_extents_is_refused(data):
    with pytest.raises(InputError, match="none of its features has an extent"):
        solid_of_qif(Document(data / "qif" / "samples" / "WIDGET_QIF_PLAN.QIF"))
