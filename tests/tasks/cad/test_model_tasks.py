"""Tasks on small synthetic models: what a user types, what the model gives, and what is left in doubt."""

import json

import numpy as np
import pytest
from support import meshes
from support.planted import random_pose, values_of
from support.step_models import as_file, bracket, require_kernel

import probecast
from probecast import InputError
from probecast.cli.main import run
from probecast.examples.bracket_model import part
from probecast.examples.step_writer import StepWriter, Wall, hole

UM = 1e-3
QUICK = {"instrument": {"probe": {"noise": "0.3 um"}}, "assume": "nothing", "runs": 200}
ROUND = "cylindrical or circular"


@pytest.fixture(autouse=True)
def kernel():
    require_kernel()


def made(seed=1, **options):
    """The points of the demo's bracket by face, without noise."""
    return part.surface_points(np.random.default_rng(seed), noise=0, **options)


def cloud(faces, seed=2):
    rng = np.random.default_rng(seed)
    return rng.permutation(random_pose(rng).to_outer(np.vstack([points for points, _ in faces.values()])))


def faces_of(model, *names):
    return [face for name in names for face in model.faces[name]]


def codes(result):
    return {part.code for message in result.messages for part in message.parts or [message]}


def decisions(result):
    return {
        name: each.conformity.decision for name, each in result.characteristics.items() if each.conformity
    }


def test_the_values_depend_on_neither_the_pose_the_order_nor_the_models_unit():
    faces = made()
    found = [
        values_of(probecast.load_task(as_file(part.model_text(in_inches=inches)), points=cloud(faces, seed)))[
            0
        ]
        for seed, inches in ((2, False), (3, False), (4, True))
    ]
    assert found[1] == pytest.approx(found[0], abs=1e-6)
    assert list(found[2].values()) == pytest.approx(list(found[0].values()), abs=1e-6)
    assert found[0]["bore position"] == pytest.approx(20 * UM, abs=1e-6)
    assert found[0]["holes position"] == pytest.approx((100 - 48) * UM, abs=0.01 * UM)
    assert found[0]["wall profile"] == pytest.approx(2 * part.WALL_BULGE * UM, abs=0.1 * UM)


@pytest.mark.parametrize("in_inches", [False, True])
def test_the_task_that_init_writes_gives_the_models_own_result(tmp_path, monkeypatch, in_inches):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.stp").write_text(part.model_text(in_inches=in_inches))
    np.savetxt("cloud.csv", cloud(made()), delimiter=",")
    (tmp_path / "tasks").mkdir()
    assert run(["init", "part.stp", "--points", "cloud.csv", "--mpe", "2", "--out", "tasks/task.toml"]) == 0
    direct = probecast.evaluate("part.stp", points="cloud.csv", **QUICK)
    written = probecast.evaluate("tasks/task.toml", **QUICK)
    assert written.characteristics == direct.characteristics
    assert set(written.inputs.values()) > set(direct.inputs.values())
    assert set(decisions(direct).values()) == {"conforms"}


def test_a_batch_replaces_the_models_points(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "part.stp").write_text(part.model_text())
    for name, faults in (("good", False), ("made", True)):
        np.savetxt(tmp_path / "parts" / f"{name}.csv", cloud(made(faults=faults)), delimiter=",")
    probecast.init(tmp_path / "part.stp", points=tmp_path / "parts" / "good.csv", out=tmp_path / "task.toml")
    rows = probecast.batch(tmp_path / "task.toml", tmp_path / "parts", **QUICK).to_dataframe().reset_index()
    assert rows[rows["characteristic"] == "bore position"]["value"].tolist() == pytest.approx(
        [0, 20 * UM], abs=1e-6
    )


def test_a_users_own_tolerances_need_no_nominals():
    model, faces = part.solid(), made()
    faces["chamfer"] = (faces["chamfer"][0] + 0.04 * faces["chamfer"][1], faces["chamfer"][1])
    names = {"A": "bottom", "B": "front", "C": "left", "bore": "bore", "chamfer": "chamfer", "h3": "hole 3"}
    frame = {"datums": ["A", "B", "C"], "tolerance": 0.1}
    task = probecast.make_task(
        format=2,
        model={"file": as_file(model), "points": cloud(faces)},
        features={name: {"faces": faces_of(model, own)} for name, own in names.items()},
        characteristics={
            "along x": {"type": "position", "feature": "h3", "across": [1, 0, 0], **frame},
            "along y": {"type": "position", "feature": "h3", "across": [0, 1, 0], **frame},
            "inclined": {"type": "position", "feature": "chamfer", **frame},
            "slope": {"type": "angularity", "feature": "chamfer", "datums": ["B"], "tolerance": 0.1},
            "to the bore": {"type": "position", "feature": "h3", "datums": ["A", "bore"], "tolerance": 0.1},
            "offset": {"type": "distance", "features": ["bore", "h3"], "along": [1, 0, 0]},
        },
    )
    values, skipped = values_of(task)
    pitch = np.hypot(46.030 - 84.006, 54.040 - 33.992) - np.hypot(38, 20)
    assert not skipped
    assert values.pop("offset") == pytest.approx(84.006 - 46.030, abs=0.02)  # between the probed middles
    expected = {"along x": 0.06, "along y": 0.08, "inclined": 0.08, "slope": 0, "to the bore": 2 * abs(pitch)}
    assert values == pytest.approx(expected, abs=0.01 * UM)


def test_a_datum_without_geometry_is_listed_until_the_user_names_its_faces(tmp_path):
    model = bracket()
    model.datum("D")
    model.tolerance("flat", "FLATNESS", 0.02, model.feature("top"))
    model.tolerance("square", "PERPENDICULARITY", 0.03, model.feature("right"), ["D"])
    (tmp_path / "part.stp").write_text(model.text())
    points, (bottom,) = cloud(made()), model.faces["bottom"]
    result = probecast.evaluate(tmp_path / "part.stp", points=points, **QUICK)
    assert "name them" in result.skipped["square"] and not result.conforms
    named = values_of(
        probecast.load_task(tmp_path / "part.stp", points=points, datum_faces=f"D={bottom[1:]}")
    )[0]
    assert named["square"] == pytest.approx(0.8 * part.RIGHT_LEAN * UM, rel=0.15)

    probecast.init(tmp_path / "part.stp", out=tmp_path / "task.toml")
    text = (tmp_path / "task.toml").read_text(encoding="utf-8")
    (tmp_path / "task.toml").write_text(text.replace("faces = []", f'faces = ["{bottom}"]'), encoding="utf-8")
    assert values_of(probecast.load_task(tmp_path / "task.toml", points=points)) == (named, {})


def test_what_a_model_lacks_for_a_decision_is_said_and_the_value_is_kept():
    model = bracket()
    bore, frame = model.feature("bore"), ["A", "B", "C"]
    model.tolerance(
        "no size", "POSITION", 0.001, bore, frame, modifiers=["MAXIMUM_MATERIAL_REQUIREMENT"], zone=ROUND
    )
    model.tolerance("no sign", "POSITION", 0.001, bore, frame)
    model.dimension("diameter", [model.feature("hole 1")], 9.0, (-0.1, 0.1))
    result = probecast.evaluate(as_file(model), points=cloud(made()), **QUICK)
    assert not decisions(result) and not result.conforms
    assert [each.value for each in result.characteristics.values()] == pytest.approx([20 * UM] * 2, abs=1e-6)
    assert "limits of size" in result.skipped["no size (decision)"]
    assert "diameter sign" in result.skipped["no sign (decision)"]
    assert "it says 9 mm, but the faces that it points to give 8 mm" in result.skipped["diameter"]


def symmetric_plate():
    """A plate with two holes, which looks the same after half a turn about x, y or z; and a part with one bad hole."""
    corners = [(-40, -25), (40, -25), (40, 25), (-40, 25)]
    walls = [Wall(f"wall {at}", corners[at], corners[(at + 1) % 4]) for at in range(4)]
    model = StepWriter("plate")
    model.plate(walls, [hole("left", (-20, 0), 10), hole("right", (20, 0), 10)], 12)
    model.dimension("diameter", [model.feature("left")], 10.0, (-0.02, 0.02))
    rng, faces = np.random.default_rng(0), {}
    for name, x, radius in (("left", -20, 5.0), ("right", 20, 5.03)):
        angles, heights = np.tile(np.arange(12) * np.pi / 6, 3), np.repeat([2, 6, 10], 12)
        faces[name] = np.column_stack([x + radius * np.cos(angles), radius * np.sin(angles), heights])
    for axis, level in ((0, 40), (0, -40), (1, 25), (1, -25), (2, 0), (2, 12)):
        points = rng.uniform((-38, -23, 2), (38, 23, 10), (20, 3))
        points[:, axis] = level
        faces[f"{axis} {level}"] = points[np.hypot(np.abs(points[:, 0]) - 20, points[:, 1]) > 7]
    return as_file(model), faces


def test_a_symmetric_part_gets_no_decision_until_its_pose_is_settled():
    (file, faces), pose = symmetric_plate(), random_pose(np.random.default_rng(5))
    as_drawn = np.vstack(list(faces.values()))
    points = pose.to_outer(as_drawn)
    unsettled = probecast.evaluate(file, points=points, **QUICK)
    assert {"pose-in-doubt", "faces-in-doubt"} <= codes(unsettled)
    assert set(decisions(unsettled).values()) == {"undecided"}
    sizes = [
        values_of(probecast.load_task(file, points=points, pose=number))[0]["diameter.max"]
        for number in (1, 2, 3, 4)
    ]
    assert sorted(sizes) == pytest.approx([10, 10, 10.06, 10.06])
    with pytest.raises(InputError, match="in only 4 poses"):
        probecast.load_task(file, points=points, pose=5)

    spec = probecast.load_task(file, points=points).spec
    by_axes = spec.replace(axes={"x": pose.axes[0].round(1).tolist(), "z": pose.axes[2].round(1).tolist()})
    (feature,) = spec.features
    labels = [feature if name == "left" else "other" for name, own in faces.items() for _ in own]
    rows = (f"{label},{x},{y},{z}" for label, (x, y, z) in zip(labels, points, strict=True))
    labelled = probecast.files.MemoryFile("points.csv", "\n".join(["feature,x,y,z", *rows]).encode())
    for settled in (
        probecast.evaluate(by_axes, **QUICK),
        probecast.evaluate(file, points=as_drawn, **QUICK),
        probecast.evaluate(file, points=labelled, **QUICK),
    ):
        assert set(decisions(settled).values()) == {"conforms"}


def test_points_beyond_the_reach_withhold_their_features_decision_until_the_user_owns_them():
    faces = made()
    faces["clamp"] = (np.array([[30.0, 35.0, 27.0], [31.0, 36.0, 27.5]]), None)
    file, points = as_file(part.model_text()), cloud(faces)
    result = probecast.evaluate(file, points=points, **QUICK)
    assert {name for name, decision in decisions(result).items() if decision != "conforms"} == {
        "top flatness"
    }
    assert any("2 more than the `reach`" in text for text in result.warnings)
    assert set(decisions(probecast.evaluate(file, points=points, reach=1, **QUICK)).values()) == {"conforms"}


def doubted(model, points):
    """The characteristics that get no decision, and the codes of all messages."""
    result = probecast.evaluate(as_file(model), points=points, **QUICK)
    return {name for name, decision in decisions(result).items() if decision == "undecided"}, codes(result)


def sheet():
    """It is 1 mm thick, and its top has a flatness."""
    corners = [(0, 0), (100, 0), (100, 60), (20, 60), (0, 40)]
    model = StepWriter("sheet")
    model.plate([Wall(f"wall {at}", corners[at], corners[(at + 1) % 5]) for at in range(5)], [], 1)
    model.tolerance("flat", "FLATNESS", 0.5, model.feature("top"))
    return model


def test_points_between_the_sides_of_a_thin_wall_do_not_settle_its_pose():
    places = [(x, y) for x in range(20, 100, 15) for y in (10, 30, 50)]
    assert not doubted(sheet(), np.array([(x, y, 1.0) for x, y in places]))[0]
    undecided, found = doubted(sheet(), np.array([(x, y, 0.55) for x, y in places]))
    assert undecided == {"flat"} and "pose-in-doubt" in found


def test_a_dent_that_is_nearer_to_the_other_side_of_a_thin_wall_does_not_pass():
    model = sheet()
    top = [(x, y, 1.0) for x in range(20, 100, 15) for y in (10, 30, 50)]
    rim = [(x, y, 0.5) for x in (30, 80) for y in (0, 60)] + [(x, y, 0.5) for x in (0, 100) for y in (10, 30)]
    assert not doubted(model, np.array(top + rim))[0]
    undecided, found = doubted(model, np.array([*top, *rim, (60, 20, 0.3)]))
    assert undecided == {"flat"} and "points-may-be-its-own" in found


def test_a_broken_edge_does_not_pass_because_its_point_is_left_out():
    model, faces = bracket(), made(faults=False)
    model.tolerance("top", "FLATNESS", 0.5, model.feature("top"))
    model.tolerance("bottom", "FLATNESS", 0.5, model.feature("bottom"))
    faces["broken"] = (np.array([[60, 1.0, part.HEIGHT - 1.2]]), None)
    undecided, found = doubted(model, cloud(faces))
    assert undecided == {"top"} and "points-may-be-its-own" in found


def test_a_face_is_not_rejected_for_the_points_of_a_misplaced_hole():
    model, faces = bracket(), made(faults=False)
    model.tolerance("top", "FLATNESS", 0.05, model.feature("top"))
    model.tolerance("front", "FLATNESS", 0.05, model.feature("front"))
    wall = np.vstack([faces["hole 3"][0], [(50, 54, part.HEIGHT - 1)]])
    faces["hole 3"] = (np.add(wall, (3.2, 0, 0)), None)
    undecided, found = doubted(model, cloud(faces))
    assert undecided == {"top"} and "points-may-be-foreign" in found


def test_a_profile_does_not_pass_while_one_of_its_faces_has_no_point():
    model, faces = bracket(), made(faults=False)
    model.tolerance("walls", "SURFACE_PROFILE", 0.1, model.feature("right", "back"), ["A", "B", "C"])
    assert not doubted(model, cloud(faces))[0]
    del faces["back"]
    undecided, found = doubted(model, cloud(faces))
    assert undecided == {"walls"} and "faces-not-probed" in found


def test_ball_centres_that_nobody_names_give_no_decision():
    faces = {name: (points + normals, normals) for name, (points, normals) in made().items()}
    file, points = as_file(part.model_text()), cloud(faces)
    assert set(decisions(probecast.evaluate(file, points=points, **QUICK)).values()) == {"undecided"}
    assert set(decisions(probecast.evaluate(file, points=points, probe_radius=1, **QUICK)).values()) == {
        "conforms"
    }


def test_a_feature_without_points_is_listed_and_the_others_are_evaluated():
    faces = made()
    del faces["hole 2"]
    values, skipped = values_of(probecast.load_task(as_file(part.model_text()), points=cloud(faces)))
    assert "no point lies on it" in skipped["holes position"]
    assert values["bore position"] == pytest.approx(20 * UM, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "no points are measured"),
        ({"points": lambda points: points / 25.4}, "inches"),
        ({"points": lambda points: points * [1, 1, 3]}, "another part"),
        ({"points": lambda points: points[:, :2]}, "need x, y and z"),
        ({"probe_radius": 1}, "probe_radius: this goes with `points`"),
        ({"points": np.asarray, "side": "inner"}, "the model says it"),
        ({"points": np.asarray, "datum_faces": "Q=1"}, "datum_faces: unknown datum 'Q'"),
        ({"points": np.asarray, "datum_faces": {"A": "#1"}}, "unknown face '#1'"),
        ({"points": np.asarray, "sampling": {}}, "goes with results"),
        ({"points": np.asarray, "margin": "-1 mm"}, "margin: cannot be negative"),
    ],
)
def test_refusals(arguments, cause):
    given = {key: value(cloud(made())) if key == "points" else value for key, value in arguments.items()}
    with pytest.raises(InputError, match=cause):
        probecast.evaluate(as_file(part.model_text()), **QUICK, **given)


def test_planned_points_lie_on_the_part_clear_of_its_edges_and_evaluate_to_nothing(tmp_path):
    (tmp_path / "part.stp").write_text(part.model_text())
    quick = {"mpe": "2", "artefacts": 4, "runs": 100}
    prediction = probecast.predict(tmp_path / "part.stp", csv=tmp_path / "points.csv", **quick)
    assert all(0 < each.U < 0.03 for each in prediction.characteristics.values()) and not prediction.skipped
    planned = probecast.read_points(tmp_path / "points.csv")
    is_flat = np.abs(planned.normals[:, 2]) == 1
    # By the closed form of the outline. The mesh's chords may cut an edge by a hundredth of a millimetre.
    assert part._clearance(planned.points[is_flat, :2]).min() > 2 - 0.03
    assert set(planned.points[is_flat, 2]) == {0, part.HEIGHT}
    assert np.abs(part._clearance(planned.points[~is_flat, :2])).max() < 1e-5
    assert np.abs(planned.points[~is_flat, 2] - part.HEIGHT / 2).max() <= part.HEIGHT / 2 - 2 + 0.03
    # Their normals leave the material.
    assert part._clearance((planned.points + 0.1 * planned.normals)[~is_flat, :2]).max() < 0
    values, skipped = values_of(probecast.load_task(tmp_path / "part.stp", points=tmp_path / "points.csv"))
    assert not skipped and values["wall profile"] < 0.01 * UM


def test_a_ball_that_has_no_room_in_a_hole_is_said():
    task = probecast.load_task(as_file(part.model_text()), ball=9)
    assert "a ball of 9 mm cannot touch" in task.skipped["holes position"]
    assert "bore position" in task.characteristics


def test_a_plan_gives_a_face_more_points_though_it_has_a_profile_and_its_task_has_them(tmp_path):
    model = bracket()
    model.tolerance("flat", "FLATNESS", 0.02, model.feature("top"))
    model.tolerance("profile", "SURFACE_PROFILE", 0.5, model.feature("top"), ["A"])
    (tmp_path / "part.stp").write_text(model.text())
    files = {"out": tmp_path / "plan.toml", "csv": tmp_path / "points.csv"}
    plan = probecast.plan(
        tmp_path / "part.stp", instrument=QUICK["instrument"], ratio=0.06, runs=100, **files
    )
    ((name, planned),) = plan.features.items()
    assert plan.reached and planned.points > 16
    assert f"of {planned.points} points" in plan.characteristics["profile"].description
    again = probecast.load_task(files["out"]).features[name].points
    assert probecast.read_points(files["csv"], feature=name).points == pytest.approx(again, abs=1e-6)


def test_a_plan_for_two_point_sizes_has_opposite_points(tmp_path):
    model = bracket()
    model.standard("ISO 1101")
    model.dimension("diameter", [model.feature("bore")], 32.0, (0, 0.039))
    plan = probecast.plan(as_file(model), instrument=QUICK["instrument"], ratio=0.1, runs=100)
    assert plan.reached
    assert all("two-point" in each.description for each in plan.characteristics.values())


def test_a_model_without_tolerances_gives_named_features_and_their_sizes(tmp_path):
    (tmp_path / "part.stp").write_text(part.solid().text())
    draft = probecast.init(tmp_path / "part.stp", out=tmp_path / "task.toml")
    names = probecast.load_spec(tmp_path / "task.toml").features
    assert sorted(name.partition("-")[0] for name in names) == ["arc"] + ["bore"] * 5 + ["plane"] * 7
    assert "model-untoleranced" in codes(draft)
    values = values_of(probecast.load_task(tmp_path / "task.toml", points=cloud(made())))[0]
    diameters = sorted(value for name, value in values.items() if name.endswith("diameter"))
    assert diameters == pytest.approx([8.036, 8.040, 8.048, 8.055, 32.014], abs=1e-6)


def test_a_profile_against_a_mesh_has_the_facets_in_its_budget_and_holds_the_truth(tmp_path):
    (tmp_path / "cup.stl").write_bytes(
        meshes.binary_stl(meshes.turned([(0, 0), (15, 0), (15, 40), (0, 40)], 48))
    )
    rng = np.random.default_rng(3)
    angles, heights = rng.uniform(0, 2 * np.pi, 150), rng.uniform(2, 38, 150)
    wall = np.column_stack([15 * np.cos(angles), 15 * np.sin(angles), heights])
    ends = np.column_stack([rng.uniform(-8, 8, (30, 2)), np.tile([0, 40], 15)])
    np.savetxt(tmp_path / "points.csv", random_pose(rng).to_outer(np.vstack([wall, ends])), delimiter=",")
    words = [
        "evaluate",
        tmp_path / "cup.stl",
        "--points",
        tmp_path / "points.csv",
        "--mpe",
        "0.5",
        "--runs",
        "400",
    ]
    assert run([*map(str, words), "--json", str(tmp_path / "result.json")]) == 0
    found = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["characteristics"]["profile"]
    sag = 15 * (1 - np.cos(np.pi / 48))
    assert found["value"] == pytest.approx(2 * sag, rel=0.1)  # all of it is the mesh's: the part is perfect
    assert max(found["budget"], key=found["budget"].get) == "nominal.faceting"
    assert found["interval"][0] < 2 * UM
