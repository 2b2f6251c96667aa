import pickle

import numpy as np
import pytest
from scipy import fft
from scipy.spatial.distance import cdist

from probecast.errors import InputError
from probecast.fields.embedding import embed
from probecast.fields.grid_field import GridField
from probecast.fields.variogram import EXACT, FORMULAS, Variogram


def places(size, steps, cells):
    return np.column_stack(np.divmod(cells, size[1])) * steps


def test_models_follow_their_formulas():
    h = np.array([0.0, 1.0, 2.0, 5.0])
    expected = {
        "exponential": 0.5 + 3 * (1 - np.exp(-1.5 * h)),
        "gaussian": 0.5 + 3 * (1 - np.exp(-0.75 * h**2)),
        "spherical": np.array([0.5, 0.5 + 3 * (0.75 - 0.0625), 3.5, 3.5]),
    }
    for model, values in expected.items():
        assert Variogram(model, 3.0, 2.0, 0.5).semivariance(h) == pytest.approx([0, *values[1:]])


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("size", [(40, 57), (3, 120), (1, 30), (1, 1)])
@pytest.mark.parametrize("nugget", [0.0, 0.25])
def test_the_construction_has_the_models_covariance_at_every_lag_and_range(model, size, nugget):
    steps = (1.3, 1.0)
    lags = np.hypot(np.arange(size[0])[:, None] * steps[0], np.arange(size[1]) * steps[1])
    for length in (0.1, 3, 10, 30, 57, 76, 100, 230, 400, 1e3, 1e5, 1e9):
        variogram = Variogram(model, 1 - nugget, length, nugget)
        embedding = embed(variogram, size, steps)
        drawn = np.zeros(size)
        if embedding.amplitudes is not None:
            drawn += fft.fft2(embedding.amplitudes.astype(float) ** 2 / 2).real[: size[0], : size[1]]
        if embedding.factors:
            drawn += np.outer(*(factor @ factor[0] for factor in embedding.factors))
        assert np.abs(drawn - variogram.covariance(lags)).max() < EXACT


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("length", [0.6, 4, 12, 80])
def test_draws_have_the_covariance_at_corners_and_edges_and_pairs_are_independent(model, length):
    size, steps, runs = (9, 14), (1.5, 1.0), 1501
    cells = np.array([0, 1, 13, 14, 62, 112, 124, 125, 125])
    variogram = Variogram(model, 3.0, length, 1.0)
    field = pickle.loads(pickle.dumps(GridField(variogram, size, steps, cells)))
    draws = np.zeros((runs, len(cells), 3))
    field.add(np.random.default_rng(1), draws[:, :, 2])
    z = draws[:, :, 2]
    wanted = variogram.covariance(cdist(*[places(size, steps, cells)] * 2))
    assert (np.abs(z.T @ z / runs - wanted) < 4.5 * np.sqrt((16 + wanted**2) / runs)).all()
    assert np.abs(z[:-1:2].T @ z[1::2] / (runs // 2)).max() < 4.5 * 4 / np.sqrt(runs // 2)
    assert np.array_equal(z[:, -1], z[:, -2])
    assert z[-1].all()
    assert not draws[:, :, :2].any()


def test_a_large_field_is_normal_with_the_right_variance():
    field = GridField(Variogram("exponential", 0.0, 1.0, 4.0), (500, 500), (1.0, 1.0), np.arange(250_000))
    z = np.zeros((2, 250_000))
    field.add(np.random.default_rng(2), z)
    assert z.var() == pytest.approx(4, abs=4 * 4 * np.sqrt(2 / z.size))
    assert np.mean(z**4) / z.var() ** 2 == pytest.approx(3, abs=4 * np.sqrt(24 / z.size))


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("length", [1.5, 9, 200])
def test_covariance_of_weighted_sums_equals_the_dense_matrix(model, length):
    rng = np.random.default_rng(3)
    size, steps = (17, 23), (0.7, 1.1)
    cells = rng.integers(0, 17 * 23, 300)
    weights = rng.normal(size=(3, 300))
    variogram = Variogram(model, 2.0, length, 0.3)
    dense = weights @ variogram.covariance(cdist(*[places(size, steps, cells)] * 2)) @ weights.T
    assert GridField(variogram, size, steps, cells).covariance(weights) == pytest.approx(
        dense, abs=1e-6 * dense.max()
    )


def test_a_torus_beyond_the_limit_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="over the limit"):
        embed(Variogram("exponential", 1.0, 9000.0), (12_000, 12_000), (1.0, 1.0))
