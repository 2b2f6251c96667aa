import numpy as np
import pytest

from probecast.fields.mode_sums import ModeSums


@pytest.mark.parametrize(("is_scan", "count"), [(True, 3000), (False, 3000), (True, 50)])
def test_the_sums_have_the_modes_variance_whether_or_not_they_are_factorised(is_scan, count):
    rng = np.random.default_rng(0)
    places = np.linspace(0, 1, count) if is_scan else rng.random(count)
    modes = np.cos(np.pi * np.arange(120)[:, None] * places) / np.arange(1, 121)[:, None]
    sums = ModeSums.of(modes)
    assert bool(len(sums.shapes)) == (is_scan and count > 64)
    left_out = sums(np.eye(120, dtype=np.float32)) - modes
    assert (left_out**2).sum() < 1e-6 * (modes**2).sum()
