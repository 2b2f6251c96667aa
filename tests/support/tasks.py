"""Small synthetic tasks."""

import pickle

import numpy as np
import pytest

import probecast

NOISE = {"kind": "cmm", "probe": {"noise": "0.5 um"}}
DATA_SHEET = {"kind": "cmm", "mpe": "1.8 + L/300"}


def ring(count, radius=10.0, deviation=0.0, centre=(0, 0, 0), arc=2 * np.pi):
    angle = np.arange(count) * arc / count
    r = radius + (deviation(angle) if callable(deviation) else deviation) + 0 * angle
    return np.column_stack([r * np.cos(angle), r * np.sin(angle), 0 * angle]) + centre


def face(height, count=5, size=40.0, deviation=0.0):
    x, y = (v.ravel() for v in np.meshgrid(*[np.linspace(-size / 2, size / 2, count)] * 2))
    return np.column_stack([x, y, height + (deviation(x, y) if callable(deviation) else deviation) + 0 * x])


def one(features, characteristic, instrument=NOISE, **keys):
    """A task whose only entry is called "it"."""
    return probecast.make_task(
        features=features, characteristics={"it": characteristic}, instrument=instrument, **keys
    )


def estimate(features, characteristic, instrument=NOISE, runs=200, seed=1, only=(), **keys):
    task = one(features, characteristic, instrument, **keys)
    return probecast.evaluate(task, runs=runs, seed=seed, only=only, workers=1).characteristics["it"]


def gauge_block(length, direction=(1, 0, 0), start=(0, 0, 0)):
    """The features and characteristic of a bidirectional length."""
    direction = np.array(direction) / np.linalg.norm(direction)
    features = {
        "a": {"shape": "point", "points": [[*start, *-direction]]},
        "b": {"shape": "point", "points": [[*(start + length * direction), *direction]]},
    }
    return features, {"type": "distance", "features": ["a", "b"]}


def assert_draws_match_covariances(sources, gradients, rng, runs):
    """Each source, also once it is pickled, moves the linear functions `gradients` (m, N, 3) as it says."""
    for source in pickle.loads(pickle.dumps(sources)):
        batch = np.zeros((runs, *gradients.shape[1:]))
        source.add(rng, batch)
        drawn = np.sqrt(np.mean(np.tensordot(batch, gradients, ((1, 2), (1, 2))) ** 2, axis=0))
        stated = np.sqrt(np.diag(source.covariance(gradients)))
        assert drawn.all()
        assert drawn == pytest.approx(stated, rel=sampling_error(runs)), source.name


def sampling_error(runs):
    """Four standard errors of a standard deviation, relative."""
    return 4 / np.sqrt(2 * runs)
