import numpy as np
import pytest
from support.scans import microscope, plane, rows
from support.tasks import estimate, sampling_error

from probecast.examples.synthetic_scans import Sensor


@pytest.mark.parametrize("along", ["x", "y"])
@pytest.mark.parametrize("key", ["s_filter", "l_filter"])
def test_the_lateral_scale_moves_a_wave_against_the_cutoff(key, along):
    """At the cut-off, the share 2^(-λc²/λ²) changes by 2 ln 2 times the relative change of λ."""
    sensor = Sensor(*((300, 4) if along == "x" else (4, 300)), (0.002, 0.002))
    wave = 1e-3 * np.cos(2 * np.pi * (getattr(sensor, along) + 0.001) / 0.02)
    characteristic, runs = {"type": "Sq", "feature": "face", key: 0.02}, 400
    found = estimate(
        {"face": plane(rows(wave, sensor))}, characteristic, microscope(scale={"lateral": 0.01}), runs
    )
    assert found.u / found.value == pytest.approx(0.01 * 2 * np.log(2), rel=sampling_error(runs))
