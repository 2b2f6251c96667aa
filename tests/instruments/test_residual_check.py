"""Residuals that are too small for the probe's noise. All points are synthetic."""

import numpy as np
import pytest
from support import tasks

import probecast


def warnings_of(points, **keys):
    feature = {"bore": {"shape": "circle", "points": points, **keys}}
    task = tasks.one(feature, {"type": "diameter", "feature": "bore"}, tasks.DATA_SHEET)
    return {message.code: message.text for message in probecast.evaluate(task, method="linear").messages}


def ring(diameter, noise):
    return tasks.ring(12, diameter / 2, np.random.default_rng(1).normal(0, noise, 12))


@pytest.mark.parametrize("diameter", [6, 20, 150])
@pytest.mark.parametrize(("size", "unit"), [(25.4, "inches"), (1000, "metres")])
def test_the_likely_unit_is_named(tmp_path, diameter, size, unit):
    np.savetxt(tmp_path / "bore.txt", ring(diameter, 3e-4) / size, fmt="%.9f")
    for points in (tmp_path / "bore.txt", ring(diameter, 3e-4) / size):
        found = warnings_of(points)
        assert f"likely in {unit}" in found["unit-suspected"]
        assert "noise-overstated" not in found


@pytest.mark.parametrize(
    ("points", "keys"),
    [(ring(20, 3e-5), {}), (ring(20, 0), {}), (ring(400, 1e-5), {}), (ring(0.8, 1e-5), {"units": "mm"})],
)
def test_millimetres_that_are_plausible_or_stated_are_believed(points, keys):
    found = warnings_of(points, **keys)
    assert "noise-overstated" in found
    assert "unit-suspected" not in found
