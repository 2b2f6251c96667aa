import numpy as np
import pytest
from support.tasks import sampling_error

from probecast.fields.tile_fields import StitchingField, Tiling, TiltField

SIZE = (2.0, 1.5)


def tiling(counts, each=3):
    numbers = np.repeat(np.arange(counts[0] * counts[1]), each)
    return Tiling(counts, SIZE, numbers, np.random.default_rng(0).uniform(-1, 1, (len(numbers), 2)))


def stitched(tiles, offset, tilt, rng):
    """The points' errors after a stitching program has matched planes with noise at every seam."""
    places = np.argwhere(np.ones(tiles.counts)) * SIZE
    seams = [
        (i, j)
        for i in range(len(places))
        for j in range(i)
        if np.abs((places[i] - places[j]) / SIZE).sum() == 1
    ]
    incidence = np.zeros((len(seams), len(places)))
    for row, (i, j) in enumerate(seams):
        incidence[row, [i, j]] = 1, -1
    solve = np.linalg.pinv(incidence)
    slopes = np.einsum("ts,rsa->rta", solve, rng.normal(0, tilt, (4000, len(seams), 2)))
    gaps = rng.normal(0, offset, (4000, len(seams)))
    for row, (i, j) in enumerate(seams):
        middle = (places[i] + places[j]) / 2
        gaps[:, row] -= slopes[:, i] @ (middle - places[i]) - slopes[:, j] @ (middle - places[j])
    heights = gaps @ solve.T
    return heights[:, tiles.numbers] + np.sum(slopes[:, tiles.numbers] * tiles.within * SIZE / 2, axis=-1)


@pytest.mark.parametrize("counts", [(6, 1), (1, 4), (4, 3)])
@pytest.mark.parametrize(("offset", "tilt"), [(1.0, 0.0), (0.0, 1.0), (1.0, 0.5)])
def test_stitching_is_that_of_a_least_squares_match_at_the_seams(counts, offset, tilt):
    rng, tiles = np.random.default_rng(1), tiling(counts)
    field, weights = StitchingField(offset, tilt, tiles), rng.normal(size=(4, len(tiles.numbers)))
    drawn = np.zeros((4000, len(tiles.numbers)))
    field.add(rng, drawn)
    exact = np.sqrt(field.covariance(weights).diagonal())
    for errors in (drawn, stitched(tiles, offset, tilt, rng)):
        assert (errors @ weights.T).std(axis=0) == pytest.approx(exact, rel=sampling_error(4000))


def test_along_one_row_the_steps_add_up_as_a_random_walk():
    ends = np.zeros((1, 10))
    ends[0, [0, -1]] = -1, 1
    assert StitchingField(2.0, 0.0, tiling((10, 1), each=1)).covariance(ends) == pytest.approx(9 * 2.0**2)


def test_a_tilt_moves_a_point_by_its_distance_from_the_tiles_middle():
    tiles = tiling((2, 2))
    variances = TiltField(0.1, tiles).covariance(np.eye(12)).diagonal()
    assert variances == pytest.approx(0.1**2 * np.sum((tiles.within * SIZE / 2) ** 2, axis=1))
