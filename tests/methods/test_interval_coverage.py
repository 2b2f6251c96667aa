"""Known parts are measured with errors that are drawn here, independently of the product's sources."""

import numpy as np
import pytest
from scipy import optimize, stats
from support.tasks import estimate, face, ring

import probecast

COUNT, PARTS, SIGMA, RADIUS_ERROR = 48, 500, 0.5e-3, 0.3e-3
ANGLE = np.arange(COUNT) * 2 * np.pi / COUNT
KINDS = {
    "perfect": lambda rng: np.zeros(COUNT),
    "lobed": lambda rng: rng.uniform(1, 10) * SIGMA * np.cos(3 * ANGLE + rng.uniform(0, 7)),
    "dented": lambda rng: rng.uniform(-12, 12) * SIGMA * (np.arange(COUNT) == rng.integers(COUNT)),
}


def truth(deviation):
    """Roundness and inscribed diameter by linear programmes, in units of SIGMA."""
    d, rows, free = (
        deviation / SIGMA,
        np.column_stack([np.cos(ANGLE), np.sin(ANGLE), np.ones(COUNT)]),
        (None, None),
    )
    half = -np.ones((COUNT, 1))
    zone = optimize.linprog([0, 0, 0, 2], np.block([[rows, half], [-rows, half]]), np.r_[d, -d], bounds=free)
    return {
        "round": zone.fun * SIGMA,
        "size": 20 - 2 * SIGMA * optimize.linprog([0, 0, -1], rows, d, bounds=free).fun,
    }


@pytest.mark.parametrize("kind", KINDS)
def test_the_interval_holds_the_true_roundness_and_inscribed_diameter(kind):
    rng, held, plain = np.random.default_rng(1), {"round": 0, "size": 0}, 0
    for seed in range(PARTS):
        deviation = KINDS[kind](rng)
        measured = deviation + rng.normal(0, SIGMA, COUNT) + rng.normal(0, RADIUS_ERROR)
        task = probecast.make_task(
            features={"bore": {"shape": "circle", "points": ring(COUNT, 10, measured), "side": "inner"}},
            characteristics={
                "round": {"type": "roundness", "feature": "bore"},
                "size": {"type": "diameter", "feature": "bore", "criterion": "maximum-inscribed"},
            },
            instrument={"probe": {"noise": SIGMA, "radius": RADIUS_ERROR}},
        )
        found, true = (
            probecast.evaluate(task, runs=400, seed=seed, workers=1).characteristics,
            truth(deviation),
        )
        for name in held:
            held[name] += found[name].interval[0] - 1e-9 <= true[name] <= found[name].interval[1] + 1e-9
        plain += abs(found["round"].value - true["round"]) <= found["round"].U
    for name, count in held.items():
        assert stats.binomtest(count, PARTS, 0.95, alternative="less").pvalue > 0.01, (name, count)
    assert plain < 0.9 * PARTS  # y ± U does not, so the test can tell


def test_the_interval_holds_the_truth_when_a_tangent_datum_rocks():
    """A diagonal's ends are high and its middle low, so the minimum zone may turn about it."""
    bowl = np.array([10, 5, 7, 5, 0, 5, 3, 5, 10]) * 1e-3
    rng, held, parts = np.random.default_rng(1), 0, 200
    base, top = face(0, 3, deviation=-bowl), face(20, 3, deviation=lambda x, y: 2e-4 * (x - y))

    def result(points, seed):
        features = {
            "base": {"shape": "plane", "points": points[0], "normal": [0, 0, -1]},
            "top": {"shape": "plane", "points": points[1], "normal": [0, 0, 1]},
        }
        it = {"type": "parallelism", "feature": "top", "datums": ["base"], "association": "outer-tangent"}
        return estimate(features, it, {"probe": {"noise": [1e-4] * 3}}, seed=seed)

    errors = []
    for seed in range(parts):
        true = np.array([base, top]) + rng.normal(0, 2e-5, (2, 9, 3))
        found, truth = result(true + rng.normal(0, 1e-4, true.shape), seed), result(true, seed).value
        held += found.interval[0] <= truth <= found.interval[1]
        errors.append(found.value - truth)
    assert np.abs(errors).max() > 3e-3  # it does rock
    assert stats.binomtest(held, parts, 0.95, alternative="less").pvalue > 0.01, held
