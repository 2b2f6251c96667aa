"""The drawn surfaces, against covariances that are written out here."""

import numpy as np
import pytest
from support.tasks import one, ring

from probecast.form.nominal import perfect_feature, whole_surface
from probecast.form.true_parts import whole_parts
from probecast.form.true_surface import TrueSurface
from probecast.tolerancing.feature import sampled
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import prepare_surface

COUNT = 4000
# Of a covariance, in shares of the variance: 4.5 standard errors, since each test compares many.
TOLERANCE = 4.5 * np.sqrt(2 / COUNT)
SIZE = {"type": "diameter", "feature": "f"}
WAVES, WHITE = {"sigma": "2 um", "length": 15}, {"white": "1 um"}
SLOPE = np.tan(np.radians(10))


def waves(a, b, length=15):
    return 4 * np.exp(-3 * np.sum((a[:, None] - b) ** 2, axis=2) / length**2)


def lobes(a, b, order):
    return np.cos(order * (np.arctan2(a[:, 1], a[:, 0])[:, None] - np.arctan2(b[:, 1], b[:, 0])))


def radial(points):
    return points * (1, 1, 0) / np.hypot(points[:, :1], points[:, 1:2])


def upward(points):
    return np.tile([0.0, 0.0, 1.0], (len(points), 1))


# Each has its keys, its normals, and its smooth part's covariance in µm².
SURFACES = {
    "line": ({"length": 30, "normal": [0, 0, 1], "sampling": 7, "form": WAVES}, upward, waves),
    "plane": ({"length": 40, "width": 30, "sampling": [3, 3], "form": WAVES}, upward, waves),
    "circle": (
        {"diameter": 20, "sampling": 8, "form": WAVES | {"harmonics": {3: "1 um"}}},
        radial,
        lambda a, b: waves(a, b) + lobes(a, b, 3),
    ),
    "sphere": (
        {"diameter": 20, "sampling": 9, "form": WAVES | {"harmonics": {2: "1 um"}}},
        lambda points: points / 10,
        lambda a, b: waves(a, b) + (3 * (a @ b.T / 100) ** 2 - 1) / 2,
    ),
    "cylinder": (
        {
            "diameter": 20,
            "length": 20,
            "sampling": 12,
            "form": {"harmonics": {0: 1e-3, 3: 2e-3}, "length": 25},
        },
        radial,
        lambda a, b: (1 + 4 * lobes(a, b, 3)) * np.exp(-3 * (a[:, None, 2] - b[:, 2]) ** 2 / 25**2),
    ),
    "cone": (
        {"diameter": 20, "length": 20, "angle": 20, "sampling": 12, "form": {"harmonics": {2: 2e-3}}},
        lambda points: (radial(points) - (0, 0, SLOPE)) / np.hypot(1, SLOPE),
        lambda a, b: 4 * lobes(a, b, 2),
    ),
}


def feature_of(keys):
    return one({"f": keys}, SIZE).features["f"]


def displacements(places, draw):
    """In µm."""
    moved = np.zeros((draw.weights.shape[1], *places.perfect.shape))
    places.add(draw, moved)
    return 1e3 * moved


@pytest.mark.parametrize("where", ["own and dense points", "anywhere"])
@pytest.mark.parametrize("shape", SURFACES)
def test_one_draw_has_the_models_covariance_across_probed_and_dense_places(shape, where):
    keys, normals, covariance = SURFACES[shape]
    feature = feature_of(keys | {"shape": shape, "form": keys["form"] | WHITE})
    own = prepare_surface(feature)
    true = TrueSurface.of(whole_surface(feature) if where == "anywhere" else own, where)
    some = true.field.dense()[:: len(true.field.dense()) // 20]
    dense = prepare_surface(feature.probed_at(some))
    draw = true.draw(np.random.default_rng(0), COUNT)
    moved = np.hstack(
        [displacements(true.at(own, probed=True), draw), displacements(true.at(dense, probed=False), draw)]
    )
    points = np.vstack([own.points, some])
    deviations = np.sum(moved * normals(points), axis=2)
    assert moved == pytest.approx(deviations[:, :, None] * normals(points), abs=1e-6)
    # Only the probed points meet the white part.
    expected = covariance(points, points) + np.diag(np.arange(len(points)) < len(own.points))
    assert deviations.T @ deviations / COUNT == pytest.approx(expected, abs=TOLERANCE * expected.max())


def test_waves_that_are_too_short_for_the_modes_keep_their_correlation_on_a_scan():
    scan = {"shape": "plane", "length": 1, "width": 1, "sampling": {"pitch": 0.01}}
    surface = prepare_surface(feature_of(scan | {"form": {"sigma": "2 um", "length": 0.03}}))
    true = TrueSurface.of(surface, "own points")
    assert true.summed_waves
    count = 50
    moved = displacements(true.at(surface, probed=True), true.draw(np.random.default_rng(0), count))
    heights = moved[:, :, 2].reshape(count, 101, 101)
    for lag in range(4):
        found = np.mean(heights[:, :, lag:] * heights[:, :, : 101 - lag], axis=(1, 2))
        assert found.mean() == pytest.approx(
            4 * np.exp(-3 * (lag / 3) ** 2), abs=4 * found.std() / count**0.5
        )


@pytest.mark.parametrize(
    ("keys", "variances"),
    [
        ({"shape": "line", "length": 30, "sampling": 5, "form": WAVES}, [0, 4, 4]),
        ({"shape": "point", "sampling": 2, "form": "2 um"}, [4, 4, 4]),
        ({"shape": "point", "sampling": 2, "normal": [0, 1, 0], "form": "2 um"}, [0, 4, 0]),
    ],
)
def test_axes_and_points_deviate_independently_in_each_direction_that_they_have(keys, variances):
    surface = prepare_surface(feature_of(keys))
    true = TrueSurface.of(surface, "own points")
    moved = displacements(true.at(surface, probed=True), true.draw(np.random.default_rng(0), COUNT))[:, 0]
    assert moved.T @ moved / COUNT == pytest.approx(np.diag(variances), abs=4 * TOLERANCE)


def test_a_scan_stays_on_its_raster_and_deviates_as_much_along_its_normals():
    raster = feature_of(
        {"shape": "sphere", "diameter": 2, "side": "outer", "sampling": {"pitch": 0.2}}
    ).points
    rough = raster + np.random.default_rng(0).normal(0, 1e-3, (len(raster), 1)) * (0, 0, 1)
    surface = prepare_surface(feature_of({"shape": "sphere", "points": rough, "form": "2 um"}))
    true = TrueSurface.of(surface, "own points", from_above=True)
    places = true.at(surface, probed=True)
    arms, radius = places.perfect - surface.element.point, surface.element.radius[0]
    assert np.array_equal(places.perfect[:, :2], raster[:, :2])
    assert np.linalg.norm(arms, axis=1) == pytest.approx(radius, abs=1e-12)
    moved = displacements(places, true.draw(np.random.default_rng(1), COUNT))
    assert not moved[:, :, :2].any()
    assert np.mean((moved[:, :, 2] * arms[:, 2] / radius) ** 2, axis=0) == pytest.approx(4, rel=TOLERANCE)


def test_a_measured_feature_loses_its_own_deviations():
    points = ring(12, 8.5, deviation=lambda angle: 0.05 * np.cos(3 * angle))
    feature = feature_of({"shape": "circle", "points": points, "side": "inner", "probe_radius": 1.5})
    assert perfect_feature(feature).points == pytest.approx(ring(12, 10), abs=1e-9)


def test_every_sampling_meets_the_parts_whose_true_values_are_given():
    """An oval's roundness is twice its amplitude, which five even points or more give exactly."""
    oval = {"shape": "circle", "diameter": 20, "sampling": 5, "form": {"harmonics": {2: "2 um"}}}
    task = one({"f": oval}, {"type": "roundness", "feature": "f"})
    parts, skipped = whole_parts(task.features, task.characteristics, task.placement, from_above=False)
    rng, feature = np.random.default_rng(0), task.features["f"]
    drawn = parts.draw(lambda _: rng, 20)
    true = parts.values(drawn, rng)["it"]
    assert not skipped and true.std() > 1e-3
    for count in (5, 12):
        pattern = feature_of(oval | {"sampling": count}).nominal.pattern
        surface = prepare_surface(sampled(feature, feature.nominal.patch, pattern))
        radii = np.linalg.norm(parts.at(Probing({"f": surface})).points(drawn), axis=2)
        amplitudes = 2 * np.abs(np.fft.rfft(radii)[:, 2]) / count
        # The 128 samples can lie half a step from the crests.
        assert true == pytest.approx(2 * amplitudes, rel=1 - np.cos(2 * np.pi / 128))
