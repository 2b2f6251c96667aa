"""Whole evaluations of real scans, and of filtered ones."""

import math

import numpy as np
import pytest
from support.form_plots import FORM_PLOTS, form_plot
from support.shapes import rigid_motion
from support.tasks import estimate, ring, sampling_error


@pytest.mark.parametrize("name", FORM_PLOTS)
def test_a_zeiss_form_plot_gives_its_reported_value(data, name):
    shape, points, reported = form_plot(data, name)
    # The plot's deviations are taken from the fitted element, which must be found again.
    feature = {"shape": shape, "points": rigid_motion(np.random.default_rng(0))(points)}
    kind = "roundness" if shape == "circle" else "cylindricity"
    found = estimate({"f": feature}, {"type": kind, "feature": "f"}, runs=100)
    assert found.value == pytest.approx(reported, abs=0.5e-4)  # it is rounded to 0.1 µm


def test_the_filter_applies_inside_every_run():
    """One dominant lobe puts the extremes at known places, where the filtered noise has a closed form."""
    count, upr, noise = 720, 15, 0.5e-3
    feature = {
        "shape": "circle",
        "points": ring(count, deviation=lambda a: 0.1 * np.cos(2 * a)),
        "filter": {"upr": upr},
    }
    found = estimate({"f": feature}, {"type": "roundness", "feature": "f"}, runs=1000)
    assert found.value == pytest.approx(0.2 * 0.5 ** ((2 / upr) ** 2), abs=1e-6)
    # The minimum zone is the mean of two peaks less that of two troughs: four places, each weighing a half.
    passed = 0.5 ** ((np.arange(-count // 2, count // 2) / upr) ** 2)
    assert found.u == pytest.approx(noise * math.sqrt((passed**2).mean()), rel=sampling_error(1000))
