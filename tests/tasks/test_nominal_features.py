import numpy as np
import pytest
from support.tasks import DATA_SHEET, one

import probecast
from probecast import InputError
from probecast.geometry.fitting import fit
from probecast.geometry.patch import patch_around
from probecast.geometry.patterns import aliases
from probecast.geometry.residuals import residuals
from probecast.topography.grids import find_raster

CENTRE, AXIS = [30, -20, 5], np.array([2, -1, 2]) / 3
BORE = {"shape": "cylinder", "diameter": 20, "length": 30}
RING = {"shape": "circle", "diameter": 20, "sampling": 9}
FACE = {"shape": "plane", "length": 60, "width": 20}


def points(units="mm", **keys):
    task = one({"f": keys}, {"type": "diameter", "feature": "f"}, units=units)
    return task.features["f"].points


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        (RING | {"normal": AXIS.tolist()}, 9),
        (RING | {"normal": AXIS.tolist(), "arc": [10, 100]}, 9),
        (BORE | {"sampling": [7, 3]}, 21),
        (BORE | {"sampling": [8, 5], "arc": [-60, 60]}, 40),
        (BORE | {"sampling": {"points": 50, "turns": 3}}, 50),
        (BORE | {"shape": "cone", "angle": 20, "sampling": [7, 3]}, 21),
        ({"shape": "sphere", "diameter": 20, "sampling": "iso-10360"}, 25),
        ({"shape": "sphere", "diameter": 20, "sampling": 30, "cap": 180}, 30),
    ],
)
def test_a_fit_gives_the_nominal_round_element_back(keys, count):
    own = points(centre=CENTRE, **keys, **({} if "normal" in keys else {"direction": AXIS.tolist()}))
    found = fit(keys["shape"], own[None])
    assert len(np.unique(own.round(6), axis=0)) == count
    assert np.abs(residuals(found, own[None])).max() < 1e-8
    assert found.radius[0] == pytest.approx(10) and found.point[0] == pytest.approx(CENTRE, abs=1e-6)
    assert np.degrees(found.angle[0]) == pytest.approx(keys.get("angle", 0))
    if keys["shape"] != "sphere":
        assert abs(found.direction[0] @ AXIS) == pytest.approx(1)
        assert np.ptp(own @ AXIS) == pytest.approx(keys.get("length", 0), abs=1e-9)
    patch = patch_around(found, own)
    assert (patch.radius, patch.length) == pytest.approx((10, keys.get("length", 0)))
    assert (patch.arc and np.degrees(np.ptp(patch.arc))) == (
        pytest.approx(np.ptp(keys["arc"])) if "arc" in keys else None
    )


def test_the_probing_test_has_its_rings():
    own = points(shape="sphere", diameter=2, sampling="iso-10360")
    polar, counts = np.unique(np.degrees(np.arccos(own[:, 2])).round(6), return_counts=True)
    assert (polar.tolist(), counts.tolist()) == ([0, 22.5, 45, 67.5, 90], [1, 4, 8, 4, 8])


def test_an_arc_is_probed_from_end_to_end_and_a_turn_once():
    assert points(**RING | {"sampling": 3, "arc": [0, 90]})[[0, 2]] == pytest.approx(np.eye(3)[:2] * 10)
    assert points(**RING | {"sampling": 4})[1] == pytest.approx([0, 10, 0])


def test_flat_features_lie_along_their_direction_and_take_units():
    grid = points("in", **FACE, sampling=[4, 3], normal=[1, 0, 0], direction=[0, 0, 1], centre=[1, 0, "2 mm"])
    assert np.ptp(grid, axis=0) == pytest.approx([0, 20 * 25.4, 60 * 25.4])
    assert grid.mean(axis=0) == pytest.approx([25.4, 0, 2])
    line = points(shape="line", length=6, direction=AXIS.tolist(), sampling=3)
    assert line == pytest.approx(np.outer([-3, 0, 3], AXIS))


def test_a_turned_face_is_found_again_from_its_points():
    own = points(**FACE, sampling=[5, 4], direction=[np.cos(np.radians(25)), np.sin(np.radians(25)), 0])
    patch = patch_around(fit("plane", own[None]), own)
    assert sorted([patch.length, patch.width]) == pytest.approx([20, 60])


def test_a_low_discrepancy_set_covers_equal_areas_equally():
    own = points(shape="sphere", diameter=2, sampling=1000, cap=180)
    for pole in (*np.eye(3), AXIS):
        assert np.mean(own @ pole > 0.5) == pytest.approx(0.25, abs=0.008)  # random points: ± 0.014


@pytest.mark.parametrize(
    "keys",
    [
        FACE | {"normal": [0.2, 0, 1]},
        BORE | {"direction": [1, 0.3, 0.1]},
        BORE | {"direction": [1, 0, 0], "side": "inner"},
        {"shape": "sphere", "diameter": 20},
    ],
)
def test_a_raster_lies_on_the_surface_and_on_a_grid(keys):
    own = points(**keys, centre=CENTRE, sampling={"pitch": "700 um"})
    found = fit(keys["shape"], own[None])
    assert np.abs(residuals(found, own[None])).max() < 1e-8
    assert find_raster(own[:, :2]).steps == pytest.approx((0.7, 0.7))
    if "diameter" in keys:
        assert found.radius[0] == pytest.approx(10)
        assert (own[:, 2].mean() < CENTRE[2]) == ("side" in keys)


def test_aliasing_is_what_a_fit_cannot_tell():
    """A harmonic aliases if some phase of it leaves no residual on a least-squares circle."""
    for order in range(2, 9):
        for count in range(3, 20):
            angle = np.arange(count) * 2 * np.pi / count
            columns = [np.ones(count), *(f(m * angle) for m in (1, order) for f in (np.cos, np.sin))]
            assert aliases(order, count) == (np.linalg.matrix_rank(np.array(columns), tol=1e-9) < 5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": "circle", "sampling": 8}, "needs its diameter"),
        (RING | {"length": 3}, "has no length; it takes centre, diameter, normal, arc"),
        (RING | {"points": "a.csv"}, "not both"),
        (RING | {"sampling": 2}, "gives 2 points"),
        (RING | {"sampling": 10**9}, "less than or equal"),
        (RING | {"sampling": 8.5}, "valid integer"),
        (RING | {"sampling": "even"}, "needs points"),
        (RING | {"sampling": "iso-10360"}, "takes the pattern even"),
        (RING | {"arc": [0, 360]}, "less than a turn"),
        (RING | {"diameter": 1e-5, "centre": [1e6, 0, 0]}, "too small"),
        (BORE | {"sampling": [5000, 5000]}, "limit"),
        (BORE | {"sampling": [8, 1]}, "do not determine"),
        (BORE | {"sampling": {"pattern": "grid", "points": 12}}, "a grid takes"),
        (BORE | {"sampling": {"points": 12, "turns": 2}, "arc": [0, 90]}, "goes all round"),
        (BORE | {"sampling": {"pitch": 1}}, "steeper"),
        (BORE | {"shape": "cone", "angle": 90, "sampling": 20}, "apex"),
        (FACE | {"sampling": {"pitch": "1 nm"}}, "limit"),
        (FACE | {"sampling": {"pitch": 1000}}, "gives 1 point"),
        (FACE | {"sampling": 9, "direction": [0, 1, 1]}, "right angles"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=f"features.f.*{message}"):
        points(**keys)


@pytest.mark.parametrize("method", ["monte-carlo", "linear", "all"])
def test_evaluate_says_that_nothing_was_measured_and_decides_nothing(method):
    size = {"type": "diameter", "limits": [19, 21]}
    task = probecast.make_task(
        features={"planned": RING, "real": {"shape": "circle", "points": points(**RING | {"sampling": 4})}},
        characteristics={name: size | {"feature": name} for name in ("planned", "real")},
        instrument=DATA_SHEET,
    )
    result = probecast.evaluate(task, method=method, runs=200)
    assert result.warnings[0].startswith("NOTHING WAS MEASURED on 'planned':")
    assert result.characteristics["planned"].conformity is None
    assert result.characteristics["real"].conformity.decision == "conforms"
