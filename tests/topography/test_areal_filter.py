import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from probecast.topography.areal_filter import ArealFilter
from probecast.topography.height_parameters import height_parameters


@pytest.mark.parametrize("angle", [0.0, 0.6, np.pi / 2])
@pytest.mark.parametrize("wavelength", [10.0, 20.0, 60.0])
def test_transmission_is_a_half_at_the_cutoff_in_every_direction(angle, wavelength):
    size, steps = (80, 150), (2.0, 1.0)
    y, x = (np.indices(size) * np.reshape(steps, (2, 1, 1))).reshape(2, -1)
    wave = np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / wavelength)
    passed = ArealFilter(20.0, size, steps, np.arange(wave.size)).low_pass(wave)
    inside = (np.abs(x - 75) < 40) & (np.abs(y - 80) < 40)
    assert passed[inside] == pytest.approx(0.5 ** ((20 / wavelength) ** 2) * wave[inside], abs=1e-9)


@pytest.mark.parametrize("cutoff", [4.0, 500.0])
def test_edges_and_holes_equal_the_weighted_mean_of_the_points_that_exist(cutoff):
    rng = np.random.default_rng(1)
    cells = np.flatnonzero(rng.random(15 * 22) > 0.3)
    z = rng.normal(size=len(cells))
    places = np.column_stack(np.divmod(cells, 22)) * (0.8, 0.5)
    weights = np.exp(-(np.pi**2) / np.log(2) * (cdist(places, places) / cutoff) ** 2)
    assert ArealFilter(cutoff, (15, 22), (0.8, 0.5), cells).low_pass(z) == pytest.approx(
        weights @ z / weights.sum(axis=1)
    )


@pytest.mark.parametrize("size", [(1, 70), (37, 3), (41, 301)])
@pytest.mark.parametrize("cutoff", [3.0, 15.0, 40.0])
def test_a_whole_grid_of_any_size_equals_the_weighted_mean(size, cutoff):
    steps, z = (1.0, 0.5), np.random.default_rng(3).normal(size=size)
    down, across = (
        np.exp(-(np.pi**2) / np.log(2) * (np.subtract.outer(*[np.arange(n) * step] * 2) / cutoff) ** 2)
        for n, step in zip(size, steps, strict=True)
    )
    wanted = down @ z @ across / np.outer(down.sum(axis=1), across.sum(axis=1))
    gaussian, rest = ArealFilter(cutoff, size, steps, np.arange(z.size)), np.empty(z.size)
    assert gaussian.low_pass(z.ravel()) == pytest.approx(wanted.ravel(), abs=1e-9)
    gaussian.high_pass(z.ravel(), out=rest)
    assert rest == pytest.approx((z - wanted).ravel(), abs=1e-9)


def test_height_parameters_of_a_sine_and_of_a_skewed_sample():
    sine = 5 + 2 * np.sin(np.linspace(0, 2 * np.pi, 4000, endpoint=False))
    skewed = np.random.default_rng(2).exponential(size=4000)
    found = height_parameters(np.array([sine, skewed]))
    assert [found.Sa[0], found.Sq[0], found.Sz[0], found.Ssk[0], found.Sku[0]] == pytest.approx(
        [4 / np.pi, np.sqrt(2), 4, 0, 1.5], abs=1e-6
    )
    assert [found.Ssk[1], found.Sku[1]] == pytest.approx(
        [stats.skew(skewed), stats.kurtosis(skewed, fisher=False)]
    )
