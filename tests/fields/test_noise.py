import numpy as np
import pytest
from scipy import stats

from probecast.fields.noise import complex_noise, standard_normals


def test_it_is_the_box_muller_transform_of_splitmix64():
    count = 20_000
    with np.errstate(over="ignore"):
        bits = np.random.default_rng(1).integers(2**64, dtype=np.uint64)
        bits = bits + np.arange(count, dtype=np.uint64) * 0x9E3779B97F4A7C15
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    bits ^= bits >> 31
    uniform, turns = ((bits >> 33) + 0.5) / 2**31, bits.astype(np.uint32) / 2**32
    wanted = 3 * np.sqrt(-np.log(uniform)) * np.exp(2j * np.pi * turns)
    found = complex_noise(np.random.default_rng(1), np.full(count, 3, np.float32))
    assert np.abs(found - wanted).max() < 3e-5


def test_both_parts_are_normal_and_white():
    count = 2**18
    noise = complex_noise(np.random.default_rng(2), np.full(count, np.sqrt(2), np.float32))
    assert stats.kstest(noise.view(np.float32), "norm").pvalue > 0.001
    assert np.mean(noise**2) == pytest.approx(0, abs=4 * np.sqrt(8 / count))
    power = np.abs(np.fft.fft(noise.astype(complex))) ** 2 / (2 * count)
    assert stats.kstest(power, "expon").pvalue > 0.001
    assert power.max() < np.log(count * 1000)


def test_standard_normals_are_normal_and_white_also_from_draw_to_draw():
    rng, count = np.random.default_rng(3), 2**17 + 1
    first, second = standard_normals(rng, count), standard_normals(rng, count)
    assert stats.kstest(first, "norm").pvalue > 0.001
    for a, b in ((first, second), (first[1:], first[:-1]), (first[1:] ** 2, first[:-1] ** 2)):
        assert np.corrcoef(a, b)[0, 1] == pytest.approx(0, abs=4 / np.sqrt(count))


def test_more_rows_of_standard_normals_leave_the_first_as_they_are():
    few, many = (standard_normals(np.random.default_rng(4), rows, 7) for rows in (3, 50))
    np.testing.assert_array_equal(few, many[:3])
