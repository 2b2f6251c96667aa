"""The global risks, against JCGM 106's examples and against simulated parts."""

import math

import numpy as np
import pytest

from probecast.statistics.risks import Inspection, Process


def test_jcgm_106_example_of_resistors():
    """9.5.3: a normal process."""
    inspection = Inspection(Process(1500, 0.12), (1499.8, 1500.2), u_random=0.04)
    consumer, producer = inspection.risks((1499.82, 1500.18))
    assert (f"{consumer:.7f}", f"{producer:.7f}") == ("0.0098783", "0.0690265")


def test_jcgm_106_example_of_bearings():
    """9.5.4: a gamma process of shape 4 and rate 4, whose mean is 1 and whose deviation is a half."""
    inspection = Inspection(Process(1, 0.5, is_skewed=True), (-math.inf, 2), u_random=0.25)
    acceptance = inspection.acceptance_for(0.001)
    consumer, producer = inspection.risks(acceptance)
    assert (f"{acceptance[1]:.6f}", f"{consumer:.6f}", f"{producer:.6f}") == (
        "1.671829",
        "0.001000",
        "0.075494",
    )


@pytest.mark.parametrize(
    ("process", "tolerance", "u_random", "u_shared", "bias"),
    [
        (Process(0.3, 0.4), (-1, 1), 0.1, 0.2, 0.0),
        (Process(0.3, 0.4), (-1, 1), 0.0, 0.2, -0.15),
        (Process(0.3, 0.4), (0, math.inf), 0.002, 0.001, 0.0),
        (Process(0.4, 0.5, is_skewed=True), (-math.inf, 1), 0.1, 0.1, 0.05),  # its density has a pole at zero
    ],
)
def test_the_risks_are_those_of_simulated_parts(process, tolerance, u_random, u_shared, bias):
    rng, count = np.random.default_rng(1), 2_000_000
    shape = (process.mean / process.sigma) ** 2
    if process.is_skewed:
        z = rng.gamma(shape, process.mean / shape, count)
    else:
        z = rng.normal(process.mean, process.sigma, count)
    true, reading = z - rng.normal(bias, u_shared, count), z + rng.normal(0, u_random, count)
    inspection = Inspection(process, tolerance, u_random, u_shared, bias)
    acceptance = inspection.acceptance_for(2e-4)
    conforms = (true >= tolerance[0]) & (true <= tolerance[1])
    accepted = (reading >= acceptance[0]) & (reading <= acceptance[1])
    found = (*inspection.risks(acceptance), inspection.nonconforming)
    assert found[0] == pytest.approx(2e-4, rel=1e-6)
    for share, events in zip(found, (accepted & ~conforms, conforms & ~accepted, ~conforms), strict=True):
        assert events.mean() == pytest.approx(share, abs=4 * math.sqrt(share / count))


def test_a_good_process_needs_no_guard_band_and_a_refusing_rule_costs_all_good_parts():
    inspection = Inspection(Process(0, 0.1), (-1, 1), 0.05, 0.05)
    assert inspection.acceptance_for(1e-6) == (-1, 1)
    assert inspection.risks(None) == pytest.approx((0, 1))


def test_the_risks_depend_on_neither_the_unit_nor_the_origin():
    small = Inspection(Process(0.3, 0.4), (-1, 1), 0.1, 0.2, 0.05).risks((-0.8, 0.8))
    large = Inspection(Process(500.0003, 4e-4), (499.999, 500.001), 1e-4, 2e-4, 5e-5).risks(
        (499.9992, 500.0008)
    )
    assert large == pytest.approx(small, rel=1e-7)
