import numpy as np
import pytest

import probecast
from probecast.examples import housing


def test_the_demo_finds_the_faults_that_were_built_in(tmp_path):
    housing.write(tmp_path)
    result = probecast.evaluate(probecast.load_task(tmp_path / "task.toml"), runs=400, workers=1)
    found = result.characteristics
    assert not result.warnings
    decisions = {name: item.conformity.decision for name, item in found.items() if item.conformity}
    assert len(decisions) == 22
    assert {name: decision for name, decision in decisions.items() if decision != "conforms"} == {
        "seat-size.max": "undecided",
        "bolt3-place": "does-not-conform",
    }
    assert found["bore-size"].value == pytest.approx(40.0135, abs=2e-4)
    assert found["bore-square"].value == pytest.approx(0.004, abs=5e-4)
    # The datum faces' own bow moves the frame by under a micrometre.
    assert found["bolt3-place"].value == pytest.approx(2 * np.hypot(0.098, 0.062), abs=0.003)
