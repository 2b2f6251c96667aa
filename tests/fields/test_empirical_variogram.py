import numpy as np
import pytest
from scipy.spatial.distance import pdist

from probecast.errors import InputError
from probecast.fields.empirical_variogram import fit_variogram, grid_variogram
from probecast.fields.variogram import FORMULAS, Variogram


def test_the_fft_gives_the_sums_over_all_pairs_with_holes_and_oblong_pixels():
    rng = np.random.default_rng(1)
    size, steps = (19, 31), (0.31, 0.13)
    cells = np.flatnonzero(rng.random(19 * 31) > 0.2)
    z = 76 + rng.normal(size=len(cells)).cumsum()
    found = grid_variogram([z], size, steps, cells)
    lags = pdist(np.column_stack(np.divmod(cells, 31)) * steps)
    order = np.argsort(lags)
    ends = found.pairs.cumsum().astype(int)
    assert ends[-1] == np.sum(lags <= np.hypot(18 * 0.31, 30 * 0.13) / 3 + 1e-9)
    halves = pdist(z[:, None], "sqeuclidean") / 2
    classes = np.split(order, ends)[:-1]
    assert found.lags == pytest.approx([lags[pairs].mean() for pairs in classes])
    assert found.semivariances == pytest.approx([halves[pairs].mean() for pairs in classes])


def test_directions_are_counted_from_x():
    rows, columns = np.divmod(np.arange(900), 30)
    found = grid_variogram([(columns - rows).astype(float)], (30, 30), (1.0, 1.0), np.arange(900))
    first = [found.towards(direction).semivariances[0] for direction in (0, 45, 90, 135)]
    assert first == pytest.approx([0.5, 0, 0.5, 2], abs=1e-9)


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("nugget", [0.0, 0.4])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_a_fit_returns_the_model_in_any_unit(model, nugget, unit):
    lags = np.geomspace(1, 200, 40) * unit
    true = Variogram(model, 3 * unit**2, 23 * unit, nugget * unit**2)
    fit = fit_variogram(model, lags, true.semivariance(lags))
    found = fit.variogram
    assert [found.sill / unit**2, found.range / unit, found.nugget / unit**2] == pytest.approx(
        [3, 23, nugget], abs=1e-4
    )
    assert fit.r_squared == pytest.approx(1)
    assert all(
        fit_variogram(other, lags, true.semivariance(lags)).r_squared <= fit.r_squared for other in FORMULAS
    )


def test_flat_data_and_too_few_lags_are_named():
    with pytest.raises(InputError, match="constant"):
        fit_variogram("gaussian", np.arange(1.0, 9), np.zeros(8))
    with pytest.raises(InputError, match="3 classes of lag"):
        fit_variogram("gaussian", np.arange(1.0, 4), np.ones(3))
