"""NIST's models and measured points, which need the CAD kernel."""

import csv
import os
from functools import cache

import numpy as np
import pytest
from support.solids import planted, random_pose
from support.step_models import require_kernel

from probecast.cad.alignment import align, scores
from probecast.cad.assignment import assign
from probecast.cad.kernel import solid_of_step
from probecast.formats.cad.step.reader import read_step

if not os.environ.get("PROBECAST_REQUIRE_ALL"):
    require_kernel()

MEASURED = "cad/measured/DaimlerChryslerTestPartAP214.stp"
CTC_05 = "cad/step/nist_ctc_05_asme1_ap242-e1.stp"


@cache
def solids(path):
    model = read_step(path)
    faces = solid_of_step(model.text_for_kernel())
    return [faces.only(names) for names in model.annotations.solids.values()]


def run(data, number):
    with (data / "cad/measured/dcx_points.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["run"] == number]
    table = np.array([[float(row[key]) for key in (*"xyzijk", "probe_radius")] for row in rows])
    return np.array([row["feature"] for row in rows]), table[:, :3], table[:, 3:6], table[:, 6]


@pytest.mark.parametrize(
    ("number", "is_moved", "has_normals"), [("1", False, True), ("2", True, True), ("2", True, False)]
)
def test_measured_points_find_their_faces(data, number, is_moved, has_normals):
    solid, (features, points, normals, radii) = solids(data / MEASURED)[-1], run(data, number)
    given = points, normals
    if is_moved:
        pose = random_pose(np.random.default_rng(has_normals))
        given = pose.to_outer(points), normals @ pose.axes
    given = given if has_normals else (given[0], None)
    found = align(solid, *given, probe_radius=radii)
    # The five features are the same when the part is turned by half a turn about its bores.
    assert len(found.poses) == 2
    is_upright = [
        (pose.transform.to_inner(given[0])[:, :2] * points[:, :2]).sum() > 0 for pose in found.poses
    ]
    assert sorted(is_upright) == [False, True]
    assert is_moved or is_upright[0]
    faces = assign(solid, *given, found.poses[is_upright.index(True)].transform, probe_radius=radii)
    assert (faces.numbers >= 0).all()
    assert len(set(zip(features, solid.whole_of_face[faces.numbers], strict=True))) == 5
    assert (faces.feet.normals * normals).sum(axis=1).min() > 0.99
    for name, diameter in (("large_bore", 31.05), ("small_bore", 12.45)):
        assert 2 * solid.numbered[faces.numbers[features == name][0]].surface.radius == pytest.approx(
            diameter, abs=0.1
        )


def test_measured_points_choose_their_solid(data):
    _, points, normals, radii = run(data, "1")
    assert np.argmax(scores(solids(data / MEASURED), points, normals, probe_radius=radii)) == 6


def test_planted_deviations_come_back(data):
    (solid,), rng = solids(data / CTC_05), np.random.default_rng(0)
    numbers, feet = solid.scattered(20_000, rng)
    places, pose = planted(solid, numbers, feet.places, feet.normals, rng), random_pose(rng)
    (found,) = align(solid, pose.to_outer(places)).poses
    faces = assign(solid, pose.to_outer(places), None, found.transform)
    kept = faces.numbers >= 0
    assert kept.mean() > 0.9
    assert np.array_equal(solid.whole_of_face[faces.numbers[kept]], solid.whole_of_face[numbers[kept]])
    heights = [
        solid.feet(places[kept], each[kept]).heights(places[kept]) for each in (numbers, faces.numbers)
    ]
    assert np.abs(heights[0] - heights[1]).max() < 1e-3


def test_displaced_points_beside_edges_do_not_make_a_scan_a_mirror_image(data):
    """What this side shows of the part is its own mirror image, and three points lie just beyond edges."""
    (solid,), rng = solids(data / CTC_05), np.random.default_rng([32, 3000])
    numbers, feet = solid.scattered(9000, rng)
    view = rng.normal(size=3)
    rows = feet.normals @ view > 0.25 * np.linalg.norm(view)
    places = planted(solid, numbers[rows], feet.places[rows], feet.normals[rows], rng)
    places += rng.normal(0, 0.002, places.shape)
    pose, corners = random_pose(rng), solid.corners.reshape(-1, 3)
    low, high = corners.min(axis=0), corners.max(axis=0)
    strays = rng.uniform(low - 0.15 * solid.size, high + 0.15 * solid.size, (int(0.03 * len(places)), 3))
    strays[::2, 2] = low[2] - 0.02 * solid.size
    points = pose.to_outer(np.vstack([places, strays]))
    normals = np.vstack([feet.normals[rows], np.tile([0.0, 0, 1], (len(strays), 1))]) @ pose.axes
    (found,) = align(solid, points, normals).poses
    assert np.abs(found.transform.to_inner(points[: len(places)]) - places).max() < 1


@pytest.mark.parametrize("path", [MEASURED, CTC_05])
def test_feet_on_splines_are_those_of_the_kernel(data, path, tmp_path):
    """The kernel projects on the faces as it reads them from the file, and not on our copy of their poles."""
    from OCP.BRep import BRep_Tool
    from OCP.GeomAPI import GeomAPI_ProjectPointOnSurf
    from OCP.gp import gp_Pnt
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_FACE
    from OCP.TopExp import TopExp_Explorer
    from OCP.TopoDS import TopoDS

    solid, rng = solids(data / path)[-1], np.random.default_rng(0)
    (tmp_path / "model.stp").write_bytes(read_step(data / path).text_for_kernel())
    reader = STEPControl_Reader()
    reader.ReadFile(str(tmp_path / "model.stp"))
    reader.TransferRoots()
    explorer, compared = TopExp_Explorer(reader.OneShape(), TopAbs_FACE), 0
    while explorer.More():
        face = TopoDS.Face(explorer.Current())
        explorer.Next()
        entity = reader.WS().TransferReader().EntityFromShapeResult(face, 1)
        name = entity and entity.Name().ToCString()
        if name not in solid.faces or solid.faces[name].surface.kind != "free-form":
            continue
        own = solid.only([name]).scattered(10, rng)[1]
        points = own.places + rng.uniform(-0.05, 0.05, (10, 1)) * own.normals
        for point, foot in zip(points, solid.faces[name].surface.feet(points).places, strict=True):
            theirs = GeomAPI_ProjectPointOnSurf(gp_Pnt(*point), BRep_Tool.Surface_s(face), 1e-10)
            assert foot == pytest.approx(theirs.NearestPoint().Coord(), abs=1e-5)
            compared += 1
    assert compared >= 40
