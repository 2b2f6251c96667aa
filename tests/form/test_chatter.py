"""High orders in a form scan. All scans are synthetic."""

import numpy as np
import pytest
from support import tasks

from probecast.form.chatter import peak_orders

AMPLITUDE = 0.003


def wall(angles, heights, deviations=0.0):
    return np.column_stack([(10 + deviations) * np.cos(angles), (10 + deviations) * np.sin(angles), heights])


def layout(levels, each, arc=2 * np.pi):
    return np.tile(np.arange(each) * arc / each, levels), np.repeat(np.arange(levels) * 5.0, each)


@pytest.mark.parametrize(
    ("shape", "levels", "each", "order"),
    [("circle", 1, 720, 72), ("circle", 1, 720, 240), ("cylinder", 4, 360, 72), ("cylinder", 4, 100, 24)],
)
def test_chatter_that_all_probed_points_meet_in_phase_goes_into_the_size(
    tmp_path, shape, levels, each, order
):
    angles, heights = layout(levels, each)
    noise = np.random.default_rng(1).normal(0, 2e-4, len(angles))
    np.savetxt(tmp_path / "scan.txt", wall(angles, heights, AMPLITUDE * np.cos(order * angles + 1) + noise))
    feature = {"shape": shape, "points": wall(*layout(levels, 12)), "form": {"scan": tmp_path / "scan.txt"}}
    quiet, runs = {"probe": {"noise": "0.01 um"}}, 4000
    found = tasks.estimate({"bore": feature}, {"type": "diameter", "feature": "bore"}, quiet, runs)
    # At a random phase φ the diameter is off by 2 A cos φ, whose standard deviation is √2 A.
    assert found.u == pytest.approx(np.sqrt(2) * AMPLITUDE, rel=tasks.sampling_error(runs))


def test_chatter_is_found_on_an_arc_and_where_its_phase_changes_along_the_axis():
    rng = np.random.default_rng(2)
    angles, heights = layout(1, 600, np.pi)
    assert peak_orders(angles, heights, np.cos(72 * angles) + rng.normal(0, 0.1, 600), 9) == [72]
    angles, heights = layout(4, 400)
    twisted = np.cos(72 * angles + heights * np.pi / 10) + rng.normal(0, 0.1, 1600)
    assert peak_orders(angles, heights, twisted, 9) == [72]


@pytest.mark.parametrize(("levels", "each"), [(1, 60), (1, 720), (5, 24), (4, 500)])
def test_noise_and_smooth_form_have_no_peaks(levels, each):
    rng = np.random.default_rng(3)
    angles, heights = layout(levels, each)
    for _ in range(10):
        smooth = sum(
            rng.normal() / order**2 * np.cos(order * angles + rng.uniform(0, 7)) for order in range(2, 10)
        )
        assert peak_orders(angles, heights, smooth + rng.normal(0, 0.05, len(angles)), 9) == []
