import numpy as np
import pytest
from scipy.spatial.distance import cdist

from probecast.fields.cloud_field import DenseField, NeighbourField, cloud_field
from probecast.fields.variogram import FORMULAS, Variogram


def dense(variogram, places):
    return variogram.correlated(cdist(places, places)) + variogram.nugget * np.eye(len(places))


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("nugget", [0.0, 0.5])
def test_a_small_cloud_is_exact_even_with_repeated_points(model, nugget):
    places = np.random.default_rng(1).random((200, 2))
    places[7] = places[3]
    variogram = Variogram(model, 2.0, 0.8, nugget)
    field = cloud_field(variogram, places)
    assert field.method.startswith("exact")
    assert field.covariance(np.eye(200)) == pytest.approx(dense(variogram, places), abs=1e-10)


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("length", [0.03, 0.2, 2.0])
def test_the_approximation_is_near_the_model_and_states_its_error(model, length):
    places = np.random.default_rng(2).random((1500, 2))
    places[7] = places[3]
    variogram = Variogram(model, 2.0, length, 0.1)
    field = NeighbourField(variogram, places)
    weights = np.array([np.sign(places[:, 0] - 0.5), np.ones(1500), np.eye(1500)[9]])
    wanted = np.diag(weights @ dense(variogram, places) @ weights.T)
    assert np.sqrt(np.diag(field.covariance(weights)) / wanted) == pytest.approx(1, abs=0.03)
    assert field.method.startswith("approximate")
    assert 0 < field.error < 0.08


@pytest.mark.parametrize(
    "kind", [DenseField, NeighbourField, lambda v, p: cloud_field(Variogram("gaussian", 0, 1, 2), p)]
)
def test_draws_agree_with_the_stated_covariance(kind):
    rng = np.random.default_rng(3)
    places, runs = rng.random((120, 2)), 3000
    field = kind(Variogram("exponential", 2.0, 0.4, 0.5), places)
    weights = np.array([np.ones(120), places[:, 0] - 0.5, np.eye(120)[0]])
    draws = np.zeros((runs, 120))
    field.add(rng, draws)
    assert (draws @ weights.T).var(axis=0) == pytest.approx(
        np.diag(field.covariance(weights)), rel=4 * np.sqrt(2 / runs)
    )
