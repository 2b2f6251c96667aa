from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from support.mechanisms import ARM, CAMERAS, camera_readings


def test_the_arm_is_the_product_of_its_homogeneous_transforms():
    rng = np.random.default_rng(1)
    values, readings = ARM.nominal + rng.normal(size=27), rng.uniform(-3, 3, (1, 6))

    def link(q, theta, d, a, alpha):
        ct, st, ca, sa = np.cos(q + theta), np.sin(q + theta), np.cos(alpha), np.sin(alpha)
        return np.array(
            [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d], [0, 0, 0, 1]]
        )

    chain = reduce(
        np.matmul, [link(q, *row) for q, row in zip(readings[0], values[3:].reshape(6, 4), strict=True)]
    )
    assert ARM.points(values, readings)[0] == pytest.approx((chain @ [*values[:3], 1])[:3])


@pytest.mark.parametrize("kinematics", [ARM, CAMERAS])
def test_exact_derivatives_match_differences(kinematics):
    rng = np.random.default_rng(2)
    values = kinematics.nominal + rng.normal(0, 0.02, len(kinematics.nominal))
    readings = kinematics.home + rng.uniform(-0.3, 0.3, (9, len(kinematics.home)))
    numeric = replace(kinematics, exact=None)
    for name in ("by_parameters", "by_readings"):
        exact = getattr(kinematics, name)(values, readings)
        assert getattr(numeric, name)(values, readings) == pytest.approx(exact, rel=1e-7, abs=1e-6)


def test_the_cameras_readings_are_found_everywhere_in_front_of_them_and_nowhere_behind():
    points = np.random.default_rng(3).uniform([-500, 5], [700, 2000], (500, 2))
    found = CAMERAS.readings_for(CAMERAS.nominal, points, CAMERAS.home)
    assert found == pytest.approx(camera_readings(points), abs=1e-6)
    assert np.isnan(CAMERAS.readings_for(CAMERAS.nominal, points[:20] * [1, -1], CAMERAS.home)).all()


def test_the_arm_reaches_all_round_but_not_beyond_its_length():
    rng = np.random.default_rng(4)
    points = ARM.points(ARM.nominal, rng.uniform(-np.pi, np.pi, (500, 6)))
    assert ARM.points(ARM.nominal, ARM.readings_for(ARM.nominal, points, ARM.home)) == pytest.approx(
        points, abs=2e-6
    )
    assert np.isnan(ARM.readings_for(ARM.nominal, np.array([[1500.0, 0, 300]]), ARM.home)).all()


def test_the_search_finds_the_readings_of_a_mechanism_that_is_only_a_forward_function():
    points = np.random.default_rng(5).uniform([-100, 30], [300, 600], (200, 2))
    plain = replace(CAMERAS, exact=None, inverse=None)
    assert plain.readings_for(plain.nominal, points, plain.home) == pytest.approx(
        camera_readings(points), abs=1e-6
    )
