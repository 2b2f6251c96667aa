import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from probecast.errors import InputError
from probecast.results.conformity import RULES, decide

NORMAL_SAMPLE = ndtri((np.arange(20_000) + 0.5) / 20_000)


def normal(value, u, limits, rule="iso-14253-1:2017", **more):
    return decide(value, u, 2, limits, rule, interval=(value - 1.96 * u, value + 1.96 * u), **more)


def sampled(value, u, limits, rule, plausible):
    interval = tuple(np.quantile(plausible, [0.025, 0.975]))
    return decide(value, u, 2, limits, rule, interval=interval, plausible=plausible)


@pytest.mark.parametrize(("width", "band"), [(100, 1.645), (4, 1.796), (3.921, 1.938)])
def test_guard_band_grows_in_a_narrow_tolerance(width, band):
    low, high = normal(10, 0.5, (10, 10 + width / 2)).acceptance
    assert (low - 10) / 0.5 == pytest.approx(band, abs=2e-3)
    assert ndtr((10 + width / 2 - high) / 0.5) - ndtr((10 - high) / 0.5) == pytest.approx(0.95, abs=1e-12)


def test_nothing_is_accepted_below_3_92_u():
    result = normal(0, 1, (-1.955, 1.955))
    assert (result.decision, result.acceptance) == ("undecided", None)


@pytest.mark.parametrize(
    ("value", "decisions"),
    [
        (7.9, ["conforms", "conforms", "conforms"]),
        (8.3, ["conforms", "undecided", "conforms"]),
        (8.4, ["undecided", "undecided", "conforms"]),
        (11.6, ["undecided", "undecided", "does-not-conform"]),
        (11.7, ["does-not-conform", "undecided", "does-not-conform"]),
        (12.1, ["does-not-conform"] * 3),
    ],
)
def test_the_three_rules_at_either_limit(value, decisions):
    assert [normal(value, 1, (None, 10), rule).decision for rule in RULES] == decisions
    assert [normal(-value, 1, (-10, None), rule).decision for rule in RULES] == decisions


def test_a_far_tail_keeps_its_digits():
    assert normal(20, 1, (0, 10)).probability == pytest.approx(ndtr(-10), rel=1e-9, abs=0)
    assert normal(-10, 1, (0, 10)).probability == pytest.approx(ndtr(-10), rel=1e-9, abs=0)


@pytest.mark.parametrize("limits", [(None, 3), (-2, None), (-2, 2.2), (-1, 1)])
def test_a_normal_sample_agrees_with_the_closed_form(limits):
    exact, result = normal(0.4, 1, limits), sampled(0.4, 1, limits, "iso-14253-1:2017", 0.4 + NORMAL_SAMPLE)
    assert result.probability == pytest.approx(exact.probability, abs=1e-4)
    assert result.acceptance == (exact.acceptance and pytest.approx(exact.acceptance, abs=2e-3))


@pytest.mark.parametrize("rule", RULES)
def test_the_acceptance_limits_hold_just_the_conforming_values(rule):
    skewed = 1 - np.random.default_rng(1).gamma(3, size=4000)
    for value in np.linspace(-5, 25, 121):
        for result in normal(value, 1, (0, 20), rule), sampled(value, 1, (0, 20), rule, value + skewed):
            assert (result.acceptance[0] <= value <= result.acceptance[1]) == (result.decision == "conforms")


@pytest.mark.parametrize("rule", ["iso-14253-1:2017", "guard-band"])
def test_a_zone_widened_by_noise_is_not_rejected(rule):
    assert normal(12, 0.5, (None, 10), rule).decision == "does-not-conform"
    assert sampled(12, 0.5, (None, 10), rule, np.linspace(7, 13, 1000)).decision == "undecided"


def test_a_zone_has_no_negative_acceptance_limit():
    assert normal(0.5, 1, (None, 1), least=0).acceptance is None


def test_without_uncertainty_the_limits_decide():
    assert normal(1, 0, (0, 1)).decision == "conforms"
    assert normal(1.1, 0, (0, 1)).decision == "does-not-conform"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1, (None, None)), "at least one limit"),
        ((0, 1, (2, 1)), "above the upper"),
        ((np.nan, 1, (0, 1)), "no decision"),
        ((0, 1, (0, 1), "guardband"), "did you mean 'guard-band'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        normal(*arguments)
