import math

import numpy as np
import pytest
from support.tasks import sampling_error

from probecast.fields import lay_field
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.nested_field import nested_field

SIZE, STEPS = (14, 19), (0.003, 0.002)
CELLS = np.flatnonzero(np.random.default_rng(0).random(SIZE[0] * SIZE[1]) < 0.9)
PLACES = np.column_stack([CELLS % SIZE[1] * STEPS[1], CELLS // SIZE[1] * STEPS[0]])
STRUCTURES = [
    Structure("gaussian", 2.0, 5.0, 0.004, math.radians(88)),
    Structure("gaussian", 2.0, 0.3, 0.006, math.radians(35)),
    Structure("gaussian", 2.0, 0.004, 0.002, math.radians(120)),
    Structure("gaussian", 2.0, 3.0, 1.0, math.radians(10)),
    Structure("gaussian", 2.0, 0.2, 0.03, math.radians(70), period=0.011),
    Structure("exponential", 2.0, 0.03, 0.008, math.pi / 2),
    Structure("spherical", 2.0, 0.5, 0.01, math.radians(30)),
]


def dense(structure):
    """The covariance matrix, from a rotation matrix and the published formulas."""
    cosine, sine = math.cos(structure.lay), math.sin(structure.lay)
    offsets = (PLACES[:, None] - PLACES) @ np.array([[cosine, -sine], [sine, cosine]])
    h = np.linalg.norm(offsets / [structure.range, structure.across], axis=-1)
    correlation = {
        "gaussian": np.exp(-3 * h**2),
        "exponential": np.exp(-3 * h),
        "spherical": np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    }[structure.model]
    return structure.sill * correlation * np.cos(2 * np.pi * offsets[..., 1] / (structure.period or np.inf))


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("grid", [(SIZE, STEPS, CELLS), None], ids=["grid", "cloud"])
def test_draws_and_covariances_are_the_models(structure, grid):
    rng, runs = np.random.default_rng(1), 2000
    field = nested_field(NestedVariogram((structure,), nugget=1e-4), PLACES, grid)
    matrix = dense(structure) + 1e-4 * np.eye(len(PLACES))
    # The eigenvectors reach from the largest variance to the smallest.
    weights = np.vstack(
        [np.linalg.eigh(matrix)[1].T[[-1, -2, -5, -20, 100, 0]], rng.normal(size=len(PLACES))]
    )
    exact = weights @ matrix @ weights.T
    assert field.covariance(weights) == pytest.approx(exact, rel=1e-5, abs=1e-7)
    values = np.zeros((runs, len(PLACES)))
    field.add(rng, values)
    sums = values @ weights.T
    assert sums.std(axis=0) == pytest.approx(np.sqrt(exact.diagonal()), rel=sampling_error(runs))
    assert abs(np.corrcoef(sums[::2, 0], sums[1::2, 0])[0, 1]) < 4 / math.sqrt(runs / 2)


@pytest.mark.parametrize("structure", STRUCTURES[:4])
@pytest.mark.parametrize("most_by_matrix", [0, 10**6], ids=["fft", "matrix"])
def test_the_waves_give_every_covariance_exactly(monkeypatch, structure, most_by_matrix):
    """A draw is linear in its noise, so its responses to each noise value alone give the covariance itself."""
    monkeypatch.setattr(lay_field, "_MOST_BY_MATRIX", most_by_matrix)
    field, responses = lay_field.LayField(structure, SIZE, STEPS, CELLS), []

    def one_wave(_, amplitudes):
        noise = np.zeros(amplitudes.shape, np.complex64)
        noise.flat[len(responses)] = amplitudes.flat[len(responses)]
        return noise

    monkeypatch.setattr(lay_field, "complex_noise", one_wave)
    for _ in range(field._amplitudes.size):
        pair = np.zeros((2, len(CELLS)))
        field.add(None, pair)
        responses.append(pair)
    loads = np.concatenate(responses)
    assert np.abs(loads.T @ loads / 2 - dense(structure)).max() < 2e-6 * structure.sill
