import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from support.tasks import assert_draws_match_covariances, estimate, face, one

import probecast
from probecast.errors import InputError
from probecast.methods.problem import build_problem

SCANNER = {
    "kind": "scanner",
    "noise": "5 um",
    "correlated": {"u": "3 um", "range": 6},
    "scale": "0.01 %",
    "surface_offset": "2 um",
}
DIAMETER = {"type": "diameter", "feature": "bore"}
WIDTH = {"type": "width", "features": ["top", "bottom"]}


def bore(count, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(0, 2 * np.pi, count), 5 + rng.normal(0, noise, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), rng.uniform(0, 10, count)])


def part(count=300, turn=(0, 0, 0), shift=(0, 0, 0)):
    clouds = {"bore": bore(count, 5e-3), "top": face(10.0, 8, 20), "bottom": face(0.0, 8, 20)}
    return {
        name: {
            "shape": "cylinder" if name == "bore" else "plane",
            "points": Rotation.from_rotvec(turn).apply(own) + shift,
        }
        for name, own in clouds.items()
    }


def linear(features, characteristic, instrument=SCANNER, **keys):
    return probecast.evaluate(one(features, characteristic, instrument, **keys), method="linear")


def test_a_diameters_budget_has_its_closed_forms():
    points = bore(400)
    budget = linear({"bore": {"shape": "cylinder", "points": points}}, DIAMETER).characteristics["it"].budget
    # The radius as a linear function of the radial errors, beside the axis's place and tilt.
    radial = points[:, :2] / 5
    weights = 2 * np.linalg.pinv(np.column_stack([np.ones(400), radial, radial * points[:, 2:]]))[0]
    correlated = weights @ (9e-6 * np.exp(-3 * cdist(points, points) / 6)) @ weights
    assert budget == pytest.approx(
        {
            "cloud.noise": 5e-3 * np.linalg.norm(weights),
            "cloud.correlated": np.sqrt(correlated),
            "cloud.scale": 10 * 1e-4,
            "cloud.surface_offset": 2 * 2e-3,
        },
        rel=1e-4,
    )


def test_the_surface_offset_adds_up_over_a_width_and_cancels_over_a_step():
    assert linear(part(), WIDTH).characteristics["it"].budget["cloud.surface_offset"] == pytest.approx(4e-3)
    upward = {name: part()[name] | {"normal": [0, 0, 1]} for name in ("top", "bottom")}
    budget = linear(upward, WIDTH | {"type": "step-height"}).characteristics["it"].budget
    assert budget["cloud.surface_offset"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("characteristic", [DIAMETER, WIDTH])
@pytest.mark.parametrize(("count", "tolerance"), [(300, 1e-5), (4000, 0.02)], ids=["exact", "approximate"])
def test_u_does_not_depend_on_how_the_part_lies(characteristic, count, tolerance):
    poses = [((0, 0, 0), (0, 0, 0)), ((np.pi / 2, 0, 0), (0, 0, 0)), ((0.7, -2.0, 1.1), (300, -40, 900))]
    first, *others = (linear(part(count, *pose), characteristic).characteristics["it"] for pose in poses)
    for other in others:
        assert other.budget == pytest.approx(first.budget, rel=tolerance)


def test_every_source_draws_what_its_covariance_says():
    rng, runs = np.random.default_rng(1), 800
    features = part(40) | {"spot": {"shape": "point", "points": [[1.0, 2.0, 3.0]]}, "again": part(40)["bore"]}
    problem = build_problem(one(features, DIAMETER, SCANNER))
    points = problem.model.probing.points
    gradients = rng.normal(size=(3, *points.shape))
    gradients[2] *= np.all(points == [1, 2, 3], axis=1)[:, None]  # the point that has no normal
    assert len(problem.sources) == 4
    assert_draws_match_covariances(problem.sources, gradients, rng, runs)


def test_a_perfect_bore_is_not_rejected_for_its_noise():
    features = {"bore": {"shape": "cylinder", "points": bore(1500, 5e-3), "side": "inner"}}
    found = estimate(
        features, {"type": "cylindricity", "feature": "bore", "tolerance": 0.02}, SCANNER, runs=64
    )
    assert found.value > 0.02 and found.interval[0] == 0 and found.conformity.decision == "undecided"


def test_what_is_missing_is_said_and_temperature_counts_in_format_2():
    result = linear(part(), WIDTH, {"kind": "scanner", "noise": "5 um"}, format=2)
    assert "scanner-sources-missing" in {message.code for message in result.messages}
    assert "thermal.temperature" in result.assumed and "the scale of the cloud" in result.not_covered
    with pytest.raises(InputError, match="at least the noise"):
        linear(part(), WIDTH, {"kind": "scanner"})
    with pytest.raises(InputError, match=r"correlated\[0\].range: this is required"):
        linear(part(), WIDTH, {"kind": "scanner", "correlated": {"u": "1 um"}})
