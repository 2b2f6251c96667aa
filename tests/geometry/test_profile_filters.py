import numpy as np
import pytest

from probecast.geometry.profile_filters import gaussian

ALPHA = np.sqrt(np.log(2) / np.pi)


@pytest.mark.parametrize("upr", [2, 15, 50, 500])
def test_transmission_of_a_closed_profile(upr):
    angles = np.arange(3600) * 2 * np.pi / 3600
    waves = np.array([0, 1, 2, 7, 15, 50, 150, 500])[:, None]
    profiles = np.cos(waves * angles + 0.3)
    filtered = gaussian(angles, 2 * np.pi / upr, 2 * np.pi)(profiles)
    assert np.abs(filtered - 0.5 ** ((waves / upr) ** 2) * profiles).max() < 1e-6


def test_it_is_the_weighted_line_through_the_neighbours():
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.uniform(0.01, 0.06, 300))
    heights = rng.normal(size=300)
    shares = np.r_[np.diff(x), 0] + np.r_[0, np.diff(x)]
    weights = shares * np.exp(-np.pi * ((x - x[:, None]) / (ALPHA * 0.8)) ** 2)
    expected = [np.polyfit(x - at, heights, 1, w=np.sqrt(w))[1] for at, w in zip(x, weights, strict=True)]
    order = rng.permutation(300)
    assert gaussian(x[order], 0.8)(heights[None, order])[0] == pytest.approx(
        np.take(expected, order), abs=1e-5
    )


def test_uneven_spacing_does_not_shift_a_wave():
    x = np.sort(np.random.default_rng(1).uniform(0, 1, 4000) ** 2) * 10
    filtered = gaussian(x, 1.0)(np.sin(2 * np.pi * x)[None])[0]
    assert np.abs(filtered - 0.5 * np.sin(2 * np.pi * x))[(x > 1) & (x < 9)].max() < 2e-3


def test_a_slope_passes_at_ends_gaps_and_lone_points():
    x = np.r_[np.linspace(0, 3, 200), 7, 7, np.linspace(12, 13, 50), 1e6]
    assert gaussian(x, 0.8)((2 + 3 * x)[None])[0] == pytest.approx(2 + 3 * x, abs=1e-5)


# 0.27 %, and a tenth more as the scale shrinks
