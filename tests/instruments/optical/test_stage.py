from types import SimpleNamespace

import numpy as np
import pytest
from support.images import calibration
from support.optics import PIXEL, Optics, bars, dot

import probecast
from probecast.calibration.camera import camera_instrument
from probecast.errors import InputError
from probecast.files import MemoryFile
from probecast.imaging.edge_points import Placing
from probecast.instruments.optical.camera_table import CameraTable
from probecast.instruments.optical.refit_source import camera_refits
from probecast.methods.problem import build_problem

OPTICS = Optics((128, 96), 1.0, noise=1.0)
PLACES = np.arange(8) * 40.0 + [0, 0.3, -0.2, 0.1, 0, 0.4, -0.3, 0.2]
ENDS = {"d": {"type": "line-distance", "feature": "s", "lines": [0, 7]}}
EXACT = {"u_position": 0, "u_rotation": 0}


def seen(shape, scene, places, *, stated=None, degrees=0):
    """A feature in views at `places`, by a camera that is turned by `degrees`."""
    rng, turn = np.random.default_rng(1), np.exp(1j * np.radians(degrees))
    files = [OPTICS.photograph(lambda z, at=at: scene(at + z * turn), rng).getvalue() for at in places]
    positions = [[at.real * PIXEL, at.imag * PIXEL] for at in np.array(stated or places, dtype=complex)]
    images = [MemoryFile(f"{number}.bmp", data) for number, data in enumerate(files)]
    return {"shape": shape, "images": images, "positions": positions}


def task_of(features, characteristics, stage):
    instrument = OPTICS.instrument() if stage is None else OPTICS.instrument(stage=stage)
    return probecast.make_task(instrument=instrument, features=features, characteristics=characteristics)


def evaluate(*arguments):
    return probecast.evaluate(task_of(*arguments), method="linear")


def codes(result):
    return {message.code for message in result.messages}


@pytest.fixture(scope="module")
def scale():
    return seen("line-scale", bars(PLACES, 18, 70), [220 + 3j, 40, 130 - 4j, 260])


@pytest.fixture(scope="module")
def dots():
    return {
        "a": seen("circle", dot(0, 40), [20j]),
        "b": seen("circle", dot(3000 + 4000j, 40), [3000 + 4000j]),
    }


def test_a_scale_is_numbered_through_its_views_in_any_order(scale):
    result = evaluate({"s": scale}, {"t": {"type": "line-table", "feature": "s"}}, EXACT)
    found = [result.characteristics[f"t.position.{mark}"].value / PIXEL for mark in range(1, 8)]
    assert found == pytest.approx(PLACES[1:], abs=0.02)
    assert not codes(result) & {"views-disagree", "separate-images", "marks-uneven"}
    assert [sorted(set(image.edges[0].marks)) for image in result.images][1] == [0, 1, 2]


@pytest.mark.parametrize(("diameter", "degrees"), [(400, 0), (400, 90), (6000, -7)])
def test_a_bore_that_is_larger_than_the_field(diameter, degrees):
    places = list(np.round(diameter / 2 * np.exp(2j * np.pi * np.arange(3) / 3)))
    bore = seen("circle", dot(0, diameter, hole=True), places, degrees=degrees) | {"side": "inner"}
    result = evaluate({"c": bore}, {"d": {"type": "diameter", "feature": "c"}}, EXACT | {"rotation": degrees})
    assert result.characteristics["d"].value / PIXEL == pytest.approx(diameter, abs=0.03)
    assert not codes(result) & {"views-disagree", "edge-broken"}


def test_each_error_of_the_stage_against_its_closed_form(dots):
    stage = {
        "u_position": "0.3 um", "u_scale": "100 ppm", "u_squareness": "0.2 mrad", "u_rotation": "10 mrad",
        "u_yaw": "5 mrad", "local": {"u": "1 um", "range": 10},
    }  # fmt: skip
    task = task_of(dots, {"d": {"type": "distance", "features": ["a", "b"]}}, stage)
    # The line between the dots has the direction (0.6, 0.8), and the first lies 0.02 mm below its view's middle.
    expected = {
        "stage.position": 3e-4 * np.sqrt(2),
        "stage.scale": 1e-4 * np.hypot(0.6 * 3, 0.8 * 3.98),
        "stage.squareness": 2e-4 * 3.98 * 0.6,
        "stage.rotation": 1e-2 * 0.02 * 0.6,
        "stage.yaw": 5e-3 * 0.02 * 0.6,
        "stage.local": 1e-3 * np.sqrt(2 - 2 * np.exp(-(3**2 + 3.98**2) / 100)),
    }
    for options, tolerance in (({"method": "linear"}, 0.005), ({"runs": 2000}, 4 / np.sqrt(2 * 2000))):
        budget = probecast.evaluate(task, **options).characteristics["d"].budget
        assert {name: budget[name] for name in expected} == pytest.approx(expected, rel=tolerance)


def test_an_mpe_is_the_end_of_a_rectangular_distribution(dots):
    result = evaluate(dots, {"d": {"type": "distance", "features": ["a", "b"]}}, {"mpe": "2 + L/10"})
    budget = result.characteristics["d"].budget
    assert budget["stage.position"] == pytest.approx(2e-3 / np.sqrt(3))
    assert np.hypot(budget["stage.scale"], budget["stage.squareness"]) == pytest.approx(
        5e-4 / np.sqrt(3), rel=0.01
    )
    assert result.assumed == ("stage.rotation",)


def test_the_sources_of_marks_draw_the_covariance_that_they_state():
    feature = seen("line-scale", bars(PLACES / 3, 5, 70), [30, 70])
    problem = build_problem(task_of({"s": feature}, ENDS, {"mpe": 1}))
    points, rng = problem.model.probing.points, np.random.default_rng(0)
    gradients = np.repeat(rng.normal(size=(3, len(points) // 2, 3)), 2, axis=1)
    assert {"edge.noise", "edge.blur", "stage.position"} <= {source.name for source in problem.sources}
    for source in problem.sources:
        batch = np.zeros((2000, *points.shape))
        source.add(rng, batch)
        drawn = np.tensordot(batch, gradients, axes=((1, 2), (1, 2))).var(axis=0)
        assert drawn == pytest.approx(np.diag(source.covariance(gradients)), rel=0.13, abs=1e-30), source.name


def test_views_that_do_not_fit_together_are_told():
    feature = seen("line-scale", bars(PLACES, 18, 70), [40, 120, 200, 260], stated=[40, 122, 200, 260])
    assert "views-disagree" in codes(evaluate({"s": feature}, ENDS, {"u_position": "0.1 um"}))
    assert "views-disagree" not in codes(evaluate({"s": feature}, ENDS, {"u_position": "1 um"}))
    places = [200, 200j, -200, -200j]
    mistyped = seen("circle", dot(0, 400), places, stated=[200, 220j, -200, -200j])
    assert "views-disagree" in codes(
        evaluate({"c": mistyped}, {"d": {"type": "diameter", "feature": "c"}}, EXACT)
    )


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [(np.negative, "signs of x and y"), (np.conj, "sign of y"), (lambda at: 1000 * at, "in µm")],
)
def test_arcs_with_mirrored_or_scaled_positions_are_refused(mistake, cause):
    places = np.round(1500 * np.exp(2j * np.pi * np.arange(3) / 3))
    bore = seen("circle", dot(0, 3000, hole=True), list(places), stated=list(mistake(places)))
    with pytest.raises(InputError, match=f"positions: the views fit one circle far better .*{cause}"):
        evaluate({"c": bore}, {"d": {"type": "diameter", "feature": "c"}}, EXACT)


def test_marks_that_no_view_shows_are_told_and_give_no_mean_pitch():
    feature = {"s": seen("line-scale", bars(PLACES, 18, 70), [40, 240])}
    assert "marks-uneven" in codes(evaluate(feature, {"d": ENDS["d"] | {"lines": [0, 5]}}, EXACT))
    with pytest.raises(InputError, match="unevenly spaced after mark 2"):
        evaluate(feature, {"p": {"type": "mean-pitch", "feature": "s"}}, EXACT)


def test_bad_positions(scale, dots):
    for change, stage, cause in (
        ({}, None, "positions: the instrument must say how good its stage is"),
        ({}, {"u_yaw": 0}, "give the stage's mpe"),
        ({"positions": scale["positions"][:3]}, EXACT, "one for each of the 4, not 3"),
        ({"positions": [[0, 0, 0]]}, EXACT, "positions"),
        ({"images": scale["images"][:1] * 4}, EXACT, "one image is given at two positions"),
        ({"positions": [0, 0], "region": [{}, {}, {}, {"rows": [0, 50]}]}, EXACT, "need the same region"),
    ):
        with pytest.raises(InputError, match=cause):
            evaluate({"s": scale | change}, ENDS, stage)
    unplaced = dots | {"b": {"shape": "circle", "images": dots["b"]["images"]}}
    with pytest.raises(InputError, match="features.b.positions: other features have stage positions"):
        evaluate(unplaced, {"d": {"type": "distance", "features": ["a", "b"]}}, EXACT)


def test_a_cameras_refits_turn_with_the_camera():
    camera = CameraTable.model_validate(camera_instrument(calibration())["camera"])
    pixels, along_x = np.array([[20.0, 30.0], [300.0, 200.0]]), np.array([[[-1.0, 0, 0], [1.0, 0, 0]]])
    (straight,), (turned,) = (
        camera_refits(camera, [SimpleNamespace(pixels=pixels, placing=Placing((0, 0), angle))], "")
        for angle in (0.0, np.pi / 2)
    )
    along_y = np.roll(along_x, 1, axis=2)
    assert turned.covariance(along_y) == pytest.approx(straight.covariance(along_x), rel=1e-6, abs=0)
    assert turned.covariance(along_x) != pytest.approx(straight.covariance(along_x), rel=0.05, abs=0)
