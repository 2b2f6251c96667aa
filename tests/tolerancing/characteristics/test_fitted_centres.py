"""A coordinate or a distance of a centre that is not the least-squares one."""

import pytest
from support.tasks import estimate, one, ring

import probecast

# Three dents leave an inscribed circle about (0.02, 0). The rest of the wall lies about the origin.
DENTED = ring(24)
DENTED[::8] = ring(3, 9.9, centre=(0.02, 0, 0))
FEATURES = {
    "hole": {"shape": "circle", "points": DENTED},
    "far": {"shape": "circle", "points": DENTED * [-1, 1, 1] + [50, 0, 0]},
}
INSCRIBED = "maximum-inscribed"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"type": "coordinate", "feature": "hole", "axis": "x", "criterion": INSCRIBED}, 0.02),
        ({"type": "distance", "features": ["hole", "far"], "criterion": INSCRIBED}, 49.96),
        (
            {
                "type": "distance",
                "features": ["hole", "far"],
                "criterion": [INSCRIBED, "minimum-circumscribed"],
            },
            49.98,
        ),
    ],
)
def test_the_criterion_moves_the_centre_and_is_named(keys, expected):
    found = estimate(FEATURES, keys)
    assert found.value == pytest.approx(expected, abs=1e-7)
    assert INSCRIBED in found.description


def test_the_linear_method_refuses_a_centre_that_rests_on_extreme_points():
    task = one(FEATURES, {"type": "distance", "features": ["hole", "far"], "criterion": INSCRIBED})
    with pytest.raises(probecast.InputError, match="monte-carlo"):
        probecast.evaluate(task, method="linear")
