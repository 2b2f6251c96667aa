import numpy as np

from probecast.statistics.outliers import robust_inliers


def test_sound_normal_points_are_removed_at_the_expected_rate():
    noise = np.random.default_rng(2).normal(size=100_000)
    removed = (~robust_inliers(lambda kept: noise[kept], len(noise), 3)).sum()
    assert 270 - 4 * 16 < removed < 300 + 4 * 17
