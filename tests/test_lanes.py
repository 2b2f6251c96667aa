"""Lanes compute what NumPy does, and touch nothing beyond their arrays."""

import math

import numba
import numpy as np
import pytest

from probecast.compiled.extremes import from_key, sort_key
from probecast.compiled.lanes import (
    LANES,
    any_lane,
    lane_numbers,
    largest_lane,
    read_along,
    read_runs,
    where,
    write_runs,
)
from probecast.compiled.mixtures import add_mixtures


def test_operations_act_on_each_lane_and_the_last_row_fills_the_rest():
    @numba.njit
    def compute(table, out):
        negatives = 0
        for first in range(0, len(table), LANES):
            a, b = read_runs(table, first, 0), read_runs(table, first, 1)
            chosen = where((a < b) & (b >= 0) | (a == 1), math.sqrt(abs(a)) / 2, -b)
            write_runs(out, first, 0, chosen + min(a, b) - max(a, 0.5))
            negatives += any_lane(a < 0)
        return negatives

    table, out = np.random.default_rng(0).normal(size=(19, 2)), np.zeros((24, 1))
    table[8:16, 0] = 1
    assert compute(table, out[:19]) == 2
    a, b = table.T
    chosen = np.where((a < b) & (b >= 0) | (a == 1), np.sqrt(abs(a)) / 2, -b)
    np.testing.assert_array_equal(out[:19, 0], chosen + np.minimum(a, b) - np.maximum(a, 0.5))
    assert not out[19:].any()


def test_the_largest_lane_is_found_wherever_it_lies():
    @numba.njit
    def largest(values, first):
        return largest_lane(read_along(values, first) + 0.001 * lane_numbers())

    values = np.random.default_rng(2).normal(size=40)
    for first in range(32):
        assert largest(values, first) == pytest.approx(
            max(values[first:][:8] + 0.001 * np.arange(8)), abs=1e-15
        )


def test_keys_sort_as_their_floats_and_give_them_back():
    key, back = numba.njit(lambda x: sort_key(x)), numba.njit(lambda k: from_key(k))
    values = [-np.inf, -1e300, -1.5, -5e-324, 0.0, 5e-324, 1.0, 1.5, np.inf]
    keys = [key(value) for value in values]
    assert keys == sorted(set(keys))
    assert [back(each) for each in keys] == values
    assert key(np.nan) > keys[-1]


def test_mixtures_are_the_matrix_product():
    rng = np.random.default_rng(1)
    for count in (1, 2, 3, 7):
        values, weights, patterns = (
            rng.normal(size=shape) for shape in ((3, 2500), (3, count), (count, 2500))
        )
        wanted = values + weights @ patterns
        add_mixtures(values, weights, patterns)
        np.testing.assert_allclose(values, wanted, atol=1e-14)
