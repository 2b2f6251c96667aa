"""Zones per unit length or area, against trying every window."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from support.tasks import estimate, face, one, ring

import probecast
from probecast import InputError
from probecast.geometry.fitting import fit
from probecast.geometry.minimax.windows import TiledPlaces
from probecast.tolerancing.model import build_model, resampled

FLAT, STRAIGHT = ({"type": kind, "feature": "f", "per": 25} for kind in ("flatness", "straightness"))
QUIET = {"kind": "cmm", "probe": {"noise": "0.01 um"}}
UP = {"normal": [0, 0, 1]}


def zone(places, heights):
    design, half = np.column_stack([np.ones(len(places)), places]), -np.ones((len(places), 1))
    rows, cost = np.block([[design, half], [-design, half]]), np.eye(design.shape[1] + 1)[-1]
    return 2 * linprog(cost, rows, np.r_[heights, -heights], bounds=(None, None)).fun


def every_window(places, is_round):
    """The largest sets that a window can hold. It can be moved until two points lie on its edges."""
    if is_round:
        centres = []
        for a, b in combinations(places @ [1, 1j], 2):
            if (gap := abs(b - a)) <= 2:
                centres += [(a + b) / 2 + s * 1j * (b - a) / gap * np.sqrt(1 - gap**2 / 4) for s in (1, -1)]
        held = [np.abs(places @ [1, 1j] - centre) <= 1 + 1e-9 for centre in centres]
    else:
        corners = np.stack(np.meshgrid(*places.T), axis=-1).reshape(-1, places.shape[1])
        held = [((places >= corner) & (places <= corner + 2)).all(axis=1) for corner in corners]
    sets = {frozenset(np.flatnonzero(each)) for each in held}
    return [sorted(own) for own in sets if not any(own < other for other in sets)]


def brute_force(places, heights, is_round=False):
    return max(zone(places[rows], heights[rows]) for rows in every_window(places, is_round))


def model_of(feature, characteristic, **keys):
    task = one({"f": feature}, characteristic, **keys)
    return build_model(task.features, task.characteristics)


def plane(count, size, deviation):
    return {"shape": "plane", "points": face(0, count, size, deviation), **UP}


def bow(x, y=0):
    return 1e-5 * x**2


@pytest.mark.parametrize("kind", ["line", "square", "round", "grid", "round grid"])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_worst_of_all_windows(kind, seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 5, (49, 1 if kind == "line" else 2))
    if "grid" in kind:
        places = face(0, 7, 3.7)[:, :2]
    noise = rng.normal(size=len(places))
    batch = np.array([noise, (places**2).sum(axis=1) + 0.01 * noise, np.round(noise) + 30 * places[:, 0]])
    found, _ = TiledPlaces.of(places, is_round="round" in kind).largest_zones(batch)
    assert found == pytest.approx([brute_force(places, own, "round" in kind) for own in batch], rel=1e-6)


def test_a_rectangle_in_any_pose_order_and_unit():
    rng = np.random.default_rng(1)
    points = np.column_stack([rng.uniform(0, 60, (60, 2)), rng.normal(0, 0.003, 60)])
    expected = brute_force(points[:, :2] / [20.02, 7.5075], 1e3 * points[:, 2]) / 1e3
    turn = Rotation.random(random_state=2)
    posed = rng.permutation(np.add(turn.apply(points), [300, -20, 7])) / 25.4
    keys = FLAT | {"per": ["40 mm", 15 / 25.4], "along": turn.apply([1, 0, 0]).tolist()}
    model = model_of({"shape": "plane", "points": posed}, keys, units="in")
    assert model.values == pytest.approx([expected], rel=1e-6)


def test_each_run_has_its_own_worst_window():
    model = pickle.loads(pickle.dumps(model_of(plane(21, 100, 0.0), FLAT)))
    batch = np.tile(model.probing.points, (3, 1, 1))
    batch[0, 66, 2], batch[1, 350, 2], batch[2, 0, 2] = 0.004, -0.007, np.nan
    assert model.evaluate(batch)[:, 0] == pytest.approx([0.004, 0.007, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "span"),
    [
        ({}, 25),
        ({"area": "round"}, 25),
        ({"per": [50, 10], "along": [1, 0, 0]}, 50),
        ({"per": [50, 10], "along": [0, 1, 0]}, 10),
        ({"per": 500}, 100),
    ],
)
def test_a_bow_has_its_sagitta(keys, span):
    assert model_of(plane(41, 100, bow), FLAT | keys).values == pytest.approx([bow(span / 2)], rel=1e-5)


def test_a_large_scan_finds_its_one_step():
    rng = np.random.default_rng(0)
    feature = plane(401, 200, lambda x, y: rng.uniform(0, 1e-4, len(x)))
    feature["points"][[80_400, 80_430], 2] = 0.003, -0.002  # 15 mm apart; a window without both has less
    grid = feature["points"].reshape(401, 401, 3)
    windows = [grid[y : y + 51, x : x + 51].reshape(-1, 3) for y in range(150, 201) for x in range(180, 201)]
    expected = fit("plane", np.array(windows), "minimum-zone").form.max()
    assert expected > 0.0033 and model_of(feature, FLAT).values == pytest.approx([expected], rel=1e-6)


def test_a_surface_line_and_an_axis():
    x = np.arange(0, 101, 2.5)
    line = {"shape": "line", "points": np.column_stack([x, 0.75 * bow(x), bow(x)])}
    assert model_of(line | UP, STRAIGHT).values == pytest.approx([bow(12.5)], rel=1e-3)
    assert model_of(line, STRAIGHT).values == pytest.approx([1.25 * bow(12.5)], rel=1e-3)
    assert estimate({"f": line}, STRAIGHT, QUIET).interval == pytest.approx([1.25 * bow(12.5)] * 2, abs=1e-4)


@pytest.mark.parametrize("form", ["none", "turned"])
def test_a_bowed_shaft_by_its_median_line(form):
    points = np.concatenate([ring(9, centre=(bow(z), 0, z)) for z in np.arange(-50, 51, 6.25)])
    shaft = {"shape": "cylinder", "points": points, "side": "outer", "form": form}
    found = estimate({"f": shaft}, STRAIGHT, QUIET, runs=64)
    assert found.value == pytest.approx(bow(12.5), rel=1e-3) and "median line" in found.description
    assert found.interval[0] < bow(12.5) < found.interval[1]
    with pytest.raises(InputError, match="three sections"):
        model_of(shaft | {"points": points[:18]}, STRAIGHT)


@pytest.mark.parametrize("width", [400, 20])
@pytest.mark.parametrize("keys", [{}, {"area": "round", "per": 50}])
def test_samples_that_are_coarser_than_the_window_stand_for_their_surface(width, keys):
    model = model_of(plane(81, 400, 0.0), FLAT | keys)
    samples = face(0, 16, 400, lambda x, y: 0.01 * np.cos(x / 90)) * [1, width / 400, 1]
    dense = resampled(model.setup, model.characteristics, {"f": samples})
    assert dense.values == pytest.approx([0.01 * (1 - np.cos((FLAT | keys)["per"] / 180))], rel=0.05)


@pytest.mark.parametrize("form", [{"sigma": "30 um", "length": 150}, "unknown"])
def test_the_interval_of_the_surface_holds_a_bow_that_the_points_do_not_span(form):
    probe = {"kind": "cmm", "probe": {"noise": "0.1 um"}}
    x = np.arange(0, 100, 6.5)  # a window's points span 19.5 mm
    line = {"shape": "line", "points": np.column_stack([x, 0 * x, bow(x - 50)]), **UP}
    found = estimate({"f": line | ({} if form == "unknown" else {"form": form})}, STRAIGHT, probe, format=2)
    assert found.value < 0.6 * bow(12.5)
    # No surface that is drawn is as even as a parabola, so the lower end may lie just above its bow.
    assert 0.95 * found.interval[0] < bow(12.5) < found.interval[1]


def outcome(feature, keys):
    result = probecast.evaluate(one({"f": feature | {"form": "none"}}, keys, QUIET), runs=64, workers=1)
    codes = {message.code for message in result.messages if message.code.startswith("window")}
    return result.characteristics["it"].conformity.decision, codes


def test_points_that_cannot_show_the_zone_give_no_decision():
    keys = FLAT | {"tolerance": 0.002}
    assert outcome(plane(21, 100, bow), keys) == ("conforms", set())
    assert outcome(plane(6, 100, bow), keys) == ("undecided", {"window-sparse"})
    tracks = np.array([[x, y, bow(y)] for y in (0, 30, 60) for x in range(100)])
    assert outcome({"shape": "plane", "points": tracks}, keys) == ("undecided", {"window-sparse"})
    short = plane(16, 97.5, bow)  # it sees 0.85 µm of 1.56
    assert outcome(short, keys) == ("conforms", {"window-not-spanned"})
    assert outcome(short, keys | {"tolerance": 0.0012})[0] == "undecided"


def test_a_face_with_a_bore_is_not_sparse():
    points = face(0, 41, 100, bow)
    ring = {"shape": "plane", "points": points[np.abs(np.hypot(*points[:, :2].T) - 42) < 8]}
    assert outcome(ring, FLAT | {"tolerance": 0.003}) == ("conforms", set())


def test_a_face_that_lies_askew_needs_the_direction_of_its_square():
    turn, keys = Rotation.from_euler("z", 30, degrees=True), FLAT | {"tolerance": 0.01}
    turned = {"shape": "plane", "points": turn.apply(face(0, 21, 100, bow))}
    assert outcome(turned, keys)[0] == "undecided" and "window-askew" in outcome(turned, keys)[1]
    assert outcome(turned, keys | {"along": turn.apply([1, 0, 0]).tolist()}) == ("conforms", set())


def test_the_picture_is_of_the_worst_window():
    model = model_of(plane(21, 100, lambda x, y: 0.004 * ((x == 30) & (y == -20))), FLAT)
    picture = model.characteristics["it"].picture(model.measured())
    assert np.ptp(picture.values) == pytest.approx(0.004) and np.abs(picture.x - 30).max() <= 25


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (FLAT | {"per": 5}, "no window of 5 x 5 mm holds more than 3 points"),
        (FLAT | {"per": 0}, "greater than zero"),
        (FLAT | {"per": [25, 10]}, "direction of its first side"),
        (FLAT | {"per": [25, 25], "area": "round"}, "takes its diameter"),
        (FLAT | {"along": [0, 0, 1]}, "does not lie in the face"),
        (FLAT | {"criterion": "least-squares"}, "minimum-zone"),
        (STRAIGHT | {"per": [25, 25]}, "one length"),
        (STRAIGHT, "is a plane, but this takes a line"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        model_of(plane(11, 100, bow), keys)
