"""Reasonable input for which the obvious evaluation gives a confident wrong number."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.tasks import DATA_SHEET, estimate, face, one, ring, sampling_error

import probecast
from probecast import InputError
from probecast.cli.main import run
from probecast.units import quantity

DIAMETER, DISTANCE = {"type": "diameter", "feature": "f"}, {"type": "distance", "features": ["a", "b"]}


def warnings(*task):
    return " ".join(probecast.evaluate(one(*task), runs=200).warnings)


def line(x, z=0.0, **keys):
    return {"shape": "line", "points": [[x, y, z] for y in range(0, 40, 2)], **keys}


@pytest.mark.parametrize(("angle", "limits"), [(89.98, [90, 90.1]), (92, [87.5, 88.5]), (90.02, [89.9, 90])])
def test_a_nearly_square_corner_is_not_turned_to_suit_its_limits(angle, limits):
    floor = np.add(face(0), [30, 0, 0])
    wall = Rotation.from_euler("y", -angle, degrees=True).apply(floor)
    features = {"a": {"shape": "plane", "points": floor}, "b": {"shape": "plane", "points": wall}}
    found = estimate(features, {"type": "angle", "features": ["a", "b"], "limits": limits})
    assert (found.value, found.conformity.decision) == (pytest.approx(angle), "does-not-conform")


def test_an_axis_in_the_columns_of_the_normal_is_not_a_normal():
    rows = np.hstack([ring(24), np.tile([0, 0, 1], (24, 1))])
    found, expected = (
        estimate(
            {"f": {"shape": "circle", "points": points, "side": "inner", "probe_radius": 2}},
            DIAMETER,
            DATA_SHEET,
        )
        for points in (rows, rows[:, :3])
    )
    assert (found.value, found.u) == (pytest.approx(24), expected.u)


def test_the_height_of_a_surface_line_does_not_count():
    edge, hole = line(0, -5, normal=[-1, 0, 0]), {"shape": "circle", "points": ring(8, centre=(45, 9, -2))}
    for other, expected in ((line(100, 3, normal=[1, 0, 0]), 100), (hole, 45), (line(70, 9), 70)):
        assert estimate({"a": edge, "b": other}, DISTANCE).value == pytest.approx(expected)


def test_a_small_pads_tilt_is_not_levered_over_the_base():
    pad = np.add(face(10, size=5, deviation=lambda x, y: x * 1e-3), [40, 40, 0])
    features = {"a": {"shape": "plane", "points": face(0, size=100)}, "b": {"shape": "plane", "points": pad}}
    assert estimate(features, DISTANCE).value == pytest.approx(10, abs=2e-4)


def test_the_tip_radius_does_not_average_out_on_lines_without_normals():
    found = estimate({"a": line(0), "b": line(30)}, DISTANCE, {"probe": {"radius": "0.2 um"}}, 4000)
    assert found.u == pytest.approx(0.4e-3, rel=sampling_error(4000))


def test_doubtful_cases_warn():
    arc = {"f": {"shape": "circle", "points": ring(12, arc=2)}}
    assert "chord" in warnings(
        arc, {"type": "roundness", "feature": "f", "criterion": "minimum-circumscribed"}
    )
    assert "not deviations" in warnings(arc, {**DIAMETER, "limits": [-0.01, 0.01]})
    holes = {
        n: {"shape": "circle", "points": ring(8, centre=c)} for n, c in (("a", (0, 0, 5)), ("b", (50, 0, 2)))
    }
    assert "different depths" in warnings(holes, DISTANCE)
    flat = {"f": {"shape": "plane", "points": face(0, deviation=lambda x, y: 1e-5 * x * y)}}
    assert "U of zero" in warnings(
        flat, {"type": "flatness", "feature": "f"}, {"geometry": {"scale": "2 ppm"}}
    )


def test_refusals():
    with pytest.raises(InputError, match="decimals or thousands"):
        quantity("1,500 mm")
    with pytest.raises(InputError, match="two columns"):
        estimate({"f": {"shape": "plane", "points": ring(9)[:, :2]}}, {"type": "flatness", "feature": "f"})
    with pytest.raises(InputError, match="µm here"):
        estimate({"f": {"shape": "circle", "points": ring(9)}}, DIAMETER, {"mpe": 0.002})


@pytest.mark.parametrize("text", ["11.5 µm/(m·K)", "11.5 um/(m K)", "11.5e-6 K^-1", "11,5 ppm/°C"])
def test_expansion_as_handbooks_spell_it(text):
    assert quantity(text, "expansion") == pytest.approx(11.5e-6)


def test_the_mpe_option_keeps_the_temperature_correction_and_a_partial_u_proves_nothing(tmp_path):
    (task := tmp_path / "task.toml").write_text(
        f"""instrument.thermal = {{ temperature = 30, expansion = "23 ppm/K", compensated = false }}
        features.f = {{ shape = "circle", points = {ring(8).tolist()} }}
        characteristics.d = {{ type = "diameter", feature = "f", limits = [19, 21] }}"""
    )
    command = ["evaluate", str(task), "--mpe", "2", "--runs", "200", "--require-conformity"]
    assert run([*command, "--json", str(tmp_path / "r.json")]) == 0
    assert probecast.load_result(tmp_path / "r.json").characteristics["d"].value == pytest.approx(
        20 / 1.00023
    )
    assert run([*command, "--only", "probe.noise"]) == 1


@pytest.mark.parametrize("degrees", [0, 2, -10, 14, 30])
@pytest.mark.parametrize("outward", [1, -1])
def test_ball_centres_on_a_taper_give_the_circle_of_contact(degrees, outward):
    contacts, lean = ring(12, 10), np.radians(degrees)
    normals = outward * np.cos(lean) * contacts / 10 + [0, 0, np.sin(lean)]
    balls = {"shape": "circle", "points": np.hstack([contacts + 1.5 * normals, normals]), "probe_radius": 1.5}
    for criterion in ("least-squares", "maximum-inscribed"):
        task = one({"f": balls}, DIAMETER | {"criterion": criterion})
        (found,) = probecast.evaluate(task, runs=20).characteristics.values()
        assert found.value == pytest.approx(20, abs=1e-9)


@pytest.mark.parametrize(("normal", "warned"), [([1, 0, 0], True), ([0, 0, 1], False)])
def test_the_height_of_a_track_on_a_side_face_is_no_distance_of_the_part(normal, warned):
    for base in ({"shape": "plane", "points": face(0)}, line(10, normal=[0, 0, -1])):
        said = warnings({"a": line(0, 5, normal=normal), "b": base}, DISTANCE)
        assert ("where a line was probed" in said) == warned
