import pytest
from support.tasks import DATA_SHEET, face, one

import probecast


@pytest.mark.parametrize(("height", "warns"), [(10.001, True), (10.1, False)])
def test_a_position_near_zero_warns_of_its_bias(height, warns):
    features = {
        "base": {"shape": "plane", "points": face(0)},
        "p": {"shape": "point", "points": [[1, 2, height]]},
    }
    position = {"type": "position", "feature": "p", "datums": ["base"], "nominal": {"primary": 10}}
    result = probecast.evaluate(one(features, position, DATA_SHEET), method="essential-points")
    assert any("near zero" in warning for warning in result.warnings) == warns
