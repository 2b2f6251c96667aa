import numpy as np
import pytest
from scipy.spatial import ConvexHull
from support.formed_parts import cylinders, planes
from support.parts import bore
from support.shapes import rigid_motion
from support.tasks import face, one, ring

import probecast
from probecast import InputError
from probecast.form.field import FormField
from probecast.tolerancing.surface import prepare_surface

SIZE, WAVES = {"type": "diameter", "feature": "f"}, {"sigma": "2 um", "length": 15}
DOME = 10 * np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0.0]])
WALL = bore((0, 0, 0), (0, 0, 20))["points"]


def field(shape, points, form):
    feature = one({"f": {"shape": shape, "points": points, "form": form}}, SIZE).features["f"]
    surface = prepare_surface(feature)
    return FormField.of(feature.form, surface.element, surface.points)


def covariance(found, points):
    feet = found.frame.feet(points)
    return found.model.covariance(found.frame, feet, feet)


def saved(tmp_path, points):
    np.savetxt(tmp_path / "scan.csv", points, delimiter=",", fmt="%.9f")
    return {"scan": str(tmp_path / "scan.csv")}


def test_the_covariance_has_its_formula():
    points = np.array([[5, 0, 0], [0, 5, 12.0]])
    found = field("cylinder", WALL, {"harmonics": {2: 0.002}, "sigma": 0.001, "length": 30})
    expected = -4e-6 * np.exp(-3 * 144 / 900) + 1e-6 * np.exp(-3 * 194 / 900)
    assert covariance(found, points)[0, 1] == pytest.approx(expected)


def test_the_extent_is_that_of_the_points():
    def angles(points, **keys):
        x, y, _ = field("circle", points, WAVES | keys).dense().T
        return np.arctan2(y, x) % (2 * np.pi)

    arc = ring(6, arc=1.2) * (-1, -1, 1)  # across the branch cut
    assert (angles(arc).min(), angles(arc).max()) == pytest.approx((np.pi, np.pi + 1))
    assert np.ptp(angles(arc, margin=1)) == pytest.approx(1.2)
    assert min(np.ptp(angles(arc, closed=True)), np.ptp(angles(ring(3)))) > 6.2
    assert np.ptp(angles(ring(28, arc=np.radians(280))[1:])) == pytest.approx(np.radians(260))
    assert field("sphere", DOME, WAVES).dense()[:, 2].min() == pytest.approx(0, abs=1e-9)
    heights = field("cylinder", WALL, WAVES).dense()[:, 2]
    assert (heights.min(), heights.max()) == pytest.approx((0, 20))


def test_a_face_is_sampled_evenly_over_its_hull_wherever_it_lies():
    triangle, move = np.array([[0, 0, 0], [40, 0, 0], [0, 30, 0.0]]), rigid_motion(np.random.default_rng(1))
    found = field("plane", triangle, WAVES)
    assert ConvexHull(found.dense()[:, :2]).volume == pytest.approx(600)
    assert found.dense(edges=False).mean(axis=0) == pytest.approx(triangle.mean(axis=0), abs=0.3)
    moved = field("plane", move(triangle), WAVES).dense(edges=False)
    assert moved.mean(axis=0) == pytest.approx(move(found.dense(edges=False)).mean(axis=0))


def test_a_circles_scan_gives_its_harmonics_and_its_noise(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.5e-3, 1000)
    scan = ring(
        1000, 25, lambda a: 0.004 * np.cos(3 * a + 1) + 0.001 * np.sin(17 * a) + noise, centre=(9, 3, 1)
    )
    model = field("circle", ring(8), saved(tmp_path, scan)).model
    sigmas = np.array(model.lobes[0].sigmas)
    assert sigmas[[3, 17]] == pytest.approx(
        np.array([0.004, 0.001]) / np.sqrt(2), abs=4 * 0.5e-3 / np.sqrt(1000)
    )
    assert np.delete(sigmas, [3, 17]).max() < 1e-4
    assert model.white == pytest.approx(0.5e-3, rel=0.1)
    quiet = field("circle", ring(8), saved(tmp_path, scan) | {"noise": "0.3 um"}).model
    assert quiet.white == pytest.approx(np.sqrt(model.white**2 - 0.3e-3**2))


@pytest.mark.parametrize("make", [planes, cylinders])
def test_a_scan_gives_the_u_of_the_process_that_made_it(make, tmp_path):
    """One surface holds few independent waves, so this is rough: white form of that size would be far off."""
    family, rng = make(), np.random.default_rng(0)
    scan = (
        family.points
        + (family.draw(rng) + rng.normal(0, 0.2e-3, len(family.points)))[:, None] * family.normals
    )
    true, found = (
        field(family.shape, family.points[family.probed], f) for f in (family.form, saved(tmp_path, scan))
    )
    assert found.model.white == pytest.approx(0.2e-3, rel=0.15)
    near = family.points[[0, 5]]
    true_step, step = (np.sqrt([1, -1] @ covariance(each, near) @ [1, -1]) for each in (true, found))
    assert 0.5 < step / true_step < 2


def test_a_scan_is_among_the_inputs(tmp_path):
    scan = saved(tmp_path, ring(200, 10, lambda a: 0.002 * np.cos(4 * a)))
    task = one({"f": {"shape": "circle", "points": ring(4), "form": scan}}, SIZE)
    result = probecast.evaluate(task, method="linear")
    assert result.characteristics["it"].budget["form"] == pytest.approx(2 * 0.002 / np.sqrt(2), rel=1e-3)
    assert any(name.endswith("scan.csv") for name in result.inputs)


@pytest.mark.parametrize(
    ("shape", "form", "message"),
    [
        ("circle", "-1 um", "cannot be negative"),
        ("circle", [1], "form"),
        ("circle", {}, "give white, harmonics"),
        ("circle", {"harmonic": {}}, "did you mean 'harmonics'"),
        ("circle", {"harmonics": [1, 2]}, "orders and their sizes"),
        ("circle", {"harmonics": {"2.5": 1}}, "whole number up to 200"),
        ("circle", {"harmonics": {1: 1}}, "size and place"),
        ("circle", {"sigma": 1, "length": 1e-300}, "length: should be greater"),
        ("circle", {"sigma": 1}, "needs the length"),
        ("circle", {"harmonics": {2: 1}, "length": 3}, "length needs sigma"),
        ("circle", {"scan": "a.csv", "white": 1}, "leave white out"),
        ("circle", {"white": 1, "noise": 1}, "belongs to a scan"),
        ("circle", {"scan": "nowhere.csv"}, "no such file"),
        ("plane", {"harmonics": {2: 1}}, "for round features"),
        ("point", WAVES, "no extent"),
    ],
)
def test_a_bad_form_is_refused(shape, form, message):
    with pytest.raises(InputError, match=message):
        field(shape, ring(8), form)


@pytest.mark.parametrize(("points", "message"), [(ring(20), "at least 50 points"), (face(0, 9), "no form")])
def test_a_scan_that_shows_nothing_is_refused(points, message, tmp_path):
    with pytest.raises(InputError, match=message):
        field("plane", face(0), saved(tmp_path, points))
