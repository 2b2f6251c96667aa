"""The tree against a search through all triangles, with a distance that is computed in another way."""

import numpy as np
import pytest
from scipy.optimize import nnls

from probecast.cad.triangle_tree import TriangleTree


def distance(point, corners):
    """The weights w ≥ 0 that minimise |Σ w (corner - point)|² + (Σ w - 1)² are in the ratio of the nearest place's."""
    weights = nnls(np.vstack([(corners - point).T, np.ones(3)]), np.array([0.0, 0, 0, 1]))[0]
    return np.linalg.norm(weights / weights.sum() @ corners - point)


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    corners = rng.uniform(-10, 10, (101, 1, 3)) + rng.normal(0, 2, (101, 3, 3))
    corners[:10, 2] = corners[:10, 1]
    corners[0, 0] = corners[0, 1]
    points = rng.uniform(-14, 14, (80, 3))
    return corners, points, np.array([[distance(point, each) for each in corners] for point in points])


@pytest.mark.parametrize("count", [1, 4, 5, 101])
def test_the_nearest(case, count):
    corners, points, distances = case
    found = TriangleTree.of(corners[:count]).nearest(points)
    assert found.distances == pytest.approx(distances[:, :count].min(axis=1))
    assert list(found.triangles) == list(distances[:, :count].argmin(axis=1))
    assert np.linalg.norm(found.places - points, axis=1) == pytest.approx(found.distances)


def test_reach_facing_and_skipped_labels(case):
    corners, points, distances = case
    rng = np.random.default_rng(1)
    reach, labels, skipped = rng.uniform(1, 9, 80), np.arange(101) % 5, rng.integers(5, size=(80, 2))
    facing = np.eye(4, 3)[rng.integers(4, size=80)]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    counts = (facing @ normals.T > np.linalg.norm(normals, axis=1) / 2 + 1e-12) | ~facing.any(axis=1)[:, None]
    counts &= (labels != skipped[:, :1]) & (labels != skipped[:, 1:]) & (distances < reach[:, None])
    found = TriangleTree.of(corners).nearest(points, reach, facing=facing, besides=(labels, skipped))
    assert found.distances == pytest.approx(np.where(counts, distances, np.inf).min(axis=1))
    assert list(found.triangles < 0) == list(~counts.any(axis=1))
    assert 10 < (found.triangles < 0).sum() < 70
