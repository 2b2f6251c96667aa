"""Profiles against a model's B-spline faces, with points that Open CASCADE has put there; and a wall's run-out."""

import sys

import numpy as np
import pytest
from support.planted import random_pose, values_of
from support.step_models import as_file, bracket, require_kernel

import probecast
from probecast.cli.main import run
from probecast.examples.bracket_model import part
from probecast.files import MemoryFile

UM = 1e-3


def wavy_block(folder):
    """A block whose top is a B-spline surface, as STEP; and that surface's point and normal at (u, v)."""
    require_kernel()
    from OCP.BRepAlgoAPI import BRepAlgoAPI_Common
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakePrism
    from OCP.collections import Array2_gp_Pnt
    from OCP.GeomAPI import GeomAPI_PointsToBSplineSurface
    from OCP.gp import gp_Pnt, gp_Vec
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    grid = Array2_gp_Pnt(1, 9, 1, 7)
    for row, x in enumerate(np.linspace(-10, 70, 9), 1):
        for column, y in enumerate(np.linspace(-10, 50, 7), 1):
            grid.SetValue(row, column, gp_Pnt(x, y, 20 + 4 * np.sin(x / 11) * np.cos(y / 13) + x / 15))
    surface = GeomAPI_PointsToBSplineSurface(grid).Surface()
    below = BRepPrimAPI_MakePrism(BRepBuilderAPI_MakeFace(surface, 1e-7).Face(), gp_Vec(0, 0, -50)).Shape()
    writer = STEPControl_Writer()
    writer.Transfer(
        BRepAlgoAPI_Common(BRepPrimAPI_MakeBox(60, 40, 50).Shape(), below).Shape(), STEPControl_AsIs
    )
    writer.Write(str(folder / "block.stp"))

    def at(u, v):
        place, along_u, along_v = gp_Pnt(), gp_Vec(), gp_Vec()
        surface.D1(u, v, place, along_u, along_v)
        return place.Coord(), along_u.Crossed(along_v).Normalized().Coord()

    return folder / "block.stp", at


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """The file, the names of its datums' and its top's faces, and points with normals on the top and the rest."""
    from probecast.tasks.cad.model import read_model

    (file, at), rng = wavy_block(tmp_path_factory.mktemp("block")), np.random.default_rng(0)
    top, normals = map(np.array, zip(*(at(u, v) for u, v in rng.uniform(0.2, 0.8, (150, 2))), strict=True))
    others = []
    for axis, level in ((2, 0), (1, 0), (0, 0), (1, 40), (0, 60)):
        others.append(rng.uniform((2, 2, 2), (58, 38, 12), (25, 3)))
        others[-1][:, axis] = level
    solid = read_model(file).shape
    names = [solid.numbered[solid.nearest(points[:1])[0][0]].name for points in (*others[:3], top)]
    assert solid.faces[names[3]].surface.kind == "free-form"
    return file, dict(zip(("A", "B", "C", "top"), names, strict=True)), top, normals, np.vstack(others)


def profiles(block, top, **characteristics):
    file, faces, _, _, others = block
    rng = np.random.default_rng(1)
    task = probecast.make_task(
        format=2,
        model={"file": file, "points": rng.permutation(random_pose(rng).to_outer(np.vstack([top, others])))},
        features={name: {"faces": [face]} for name, face in faces.items()},
        characteristics={
            name: {"type": "profile", "feature": "top", **keys} for name, keys in characteristics.items()
        },
    )
    values, skipped = values_of(task)
    assert not skipped
    return values


def test_deviations_along_the_normals_come_back_with_their_signs(block):
    _, _, top, normals, _ = block
    heights = np.random.default_rng(2).uniform(-0.03, 0.08, len(top))
    frame = {"datums": ["A", "B", "C"]}
    found = profiles(
        block, top + heights[:, None] * normals, signed={"limits": [-0.1, 0.1], **frame}, zone=frame
    )
    expected = {"signed.min": heights.min(), "signed.max": heights.max(), "zone": 2 * heights.max()}
    assert found == pytest.approx(expected, abs=0.01 * UM)


def test_a_perfect_surface_that_is_displaced_has_no_profile_where_the_datums_let_it_follow(block):
    _, _, top, normals, _ = block
    found = profiles(
        block,
        top + np.array([0.3, -0.2, 0]),
        form={},
        slides={"datums": ["A"]},
        held={"datums": ["A", "B", "C"]},
    )
    assert found["form"] < 0.05 * UM and found["slides"] < 0.3 * UM
    # To first order, which leaves out about 0.13 mm² times half the curvature.
    assert found["held"] == pytest.approx(2 * np.abs(normals @ [0.3, -0.2, 0]).max(), abs=6 * UM)


def test_slices_of_a_cloud_never_reject_a_run_out_that_each_circle_meets():
    require_kernel()
    model, faces = bracket(), part.surface_points(np.random.default_rng(0), noise=0, faults=False)
    model.datum("D", "bore")
    model.tolerance("run-out", "CIRCULAR_RUNOUT", 0.002, model.feature("bore"), ["D"])
    points, normals = faces["bore"]
    faces["bore"] = points + 0.002 * points[:, 2:] * normals, normals  # a taper
    cloud = np.vstack([points for points, _ in faces.values()])
    result = probecast.evaluate(
        as_file(model), points=cloud, instrument={"probe": {"noise": "0.1 um"}}, runs=100
    )
    found = result.characteristics["run-out"]
    assert found.value > 0.01 and "slices" in found.description
    assert found.conformity.decision == "undecided"


def test_without_the_extra_the_demo_inspects_its_model_and_says_what_to_install(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "OCP", None)
    assert run(["demo", "bracket-model", "--out", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert "holes position" in shown and "install the extra `cad`" in shown
    # Another text than any that the kernel has read in this process.
    with pytest.raises(probecast.InputError, match=r'install .*"\.\[cad\]"'):
        probecast.predict(MemoryFile("a.stp", part.model_text().replace("bracket", "part").encode()), mpe="2")
