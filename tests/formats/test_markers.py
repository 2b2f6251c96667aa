import numpy as np
import pytest

from probecast.formats.markers import are_markers

HEIGHTS = np.array([0.1, -0.2, 0.3, np.nan, 0.0])


@pytest.mark.parametrize(
    "marker", [-999, -9999, 9999.99, -99999.9999, -100000, 999999, 3e15, -3.4e38, 1.7e308, 2147483647, -32768]
)
def test_a_marker_far_outside_the_data_is_found(marker):
    values = np.append(HEIGHTS, [marker, marker])
    assert np.flatnonzero(are_markers(values)).tolist() == [5, 6]


def test_most_of_a_map_may_be_missing():
    values = np.full((4, 4), -9999.0)
    values[1, 2] = 0.5
    assert are_markers(values).sum() == 15


@pytest.mark.parametrize(
    "values",
    [
        [0, 333, 666, 999],
        [999.0, 999.002, 998.997],
        [999.0] * 4,
        [0, 0.1, 1000],
        [0.1, 0.2, 5432.1],
        [0, 1, 999.5],
    ],
)
def test_a_measured_value_is_no_marker(values):
    assert not are_markers(np.array(values, dtype=float)).any()


def test_a_second_face_is_no_marker_if_the_part_is_that_large():
    faces = np.array([0.0, 0.001, 999.0, 999.0])
    assert are_markers(faces).sum() == 2
    assert not are_markers(faces, extent=200.0).any()
