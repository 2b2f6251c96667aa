"""The synthetic parts and the bookkeeping of a trial, against closed forms."""

import numpy as np
import pytest
from support.physical.machine import Machine
from support.physical.machine_trials import machine_trial
from support.physical.outcomes import Outcome, needed_factor
from support.physical.part_trials import KINDS, SURFACES, is_bad, part_trial, surface_values
from support.physical.shapes import draw_deviation
from support.physical.surfaces import RADIUS, Bore
from support.physical.workpiece import draw_workpiece, measure_workpiece

SIZE = 0.01
SAMPLING = 0.005 * SIZE  # what the dense samples may miss of a peak


def true_of(shape, kind, seed=1):
    surface = SURFACES[shape][24]
    return surface_values(surface, draw_deviation(surface, kind, SIZE, np.random.default_rng(seed)))


@pytest.mark.parametrize(
    ("shape", "kind"),
    [("circle", f"lobes-{order}") for order in range(2, 8)]
    + [("cylinder", kind) for kind in ("lobes", "taper", "barrel", "bow", "twist")]
    + [("line", "bow"), ("plane", "bow"), ("plane", "twist")],
)
def test_a_symmetric_shapes_form_is_its_peak_to_valley(shape, kind):
    assert true_of(shape, kind)["form"] == pytest.approx(SIZE, abs=SAMPLING)


@pytest.mark.parametrize(
    ("shape", "kind"), [("circle", "lobes-3"), ("cylinder", "lobes"), ("cylinder", "taper")]
)
def test_lobes_and_taper_take_their_peak_to_valley_off_the_inscribed_diameter(shape, kind):
    assert true_of(shape, kind)["inscribed"] == pytest.approx(2 * RADIUS - SIZE, abs=SAMPLING)


@pytest.mark.parametrize(
    ("shape", "kind"), [(shape, kind) for shape in ("circle", "cylinder") for kind in KINDS[shape]]
)
def test_a_deviation_of_zero_mean_leaves_a_bores_least_squares_diameter(shape, kind):
    assert true_of(shape, kind)["diameter"] == pytest.approx(2 * RADIUS, abs=SAMPLING)


@pytest.mark.parametrize("kind", ["dent", "flat"])
@pytest.mark.parametrize("count", [4, 7, 24])
def test_a_dent_and_a_flat_are_two_to_three_spacings_wide(kind, count):
    surface, rng = Bore(count), np.random.default_rng(count)
    places = surface.dense(edges=True)
    for _ in range(20):
        _, repeats = np.unique(draw_deviation(surface, kind, SIZE, rng)(places), return_counts=True)
        width = count * (1 - repeats.max() / len(places))  # the rest of the surface is level
        step = count / len(places)
        assert 2 - step <= width <= 3 + step


def test_every_pattern_has_its_number_of_points_within_the_dense_surface():
    for patterns in SURFACES.values():
        for count, surface in patterns.items():
            probed, dense = (
                surface.at(places)[0] for places in (surface.probed(), surface.dense(edges=True))
            )
            assert len(np.unique(probed.round(6), axis=0)) == count
            assert np.ptp(probed[:, 2]) == pytest.approx(np.ptp(dense[:, 2]), abs=0.01)


def test_four_points_miss_four_lobes_when_nothing_is_assumed():
    outcome = part_trial("circle", "lobes-4", 4, seed=1, peak_to_valley=SIZE, task_format=1)["form"]
    assert is_bad("form", outcome)
    assert (outcome.held, outcome.decision) == (False, "conforms")


def test_every_stylus_reaches_the_workpiece_and_a_perfect_machine_finds_its_true_points():
    rng = np.random.default_rng(1)
    for _ in range(50):
        features, tips = draw_workpiece(False, rng)
        measured = measure_workpiece(Machine(), features, tips, rng)
        assert max(np.abs(measured[name].points - features[name].points).max() for name in features) < 1e-9


def test_what_the_user_knows_changes_the_intervals_but_not_the_measurement():
    first, second = (machine_trial(each, "scanning", 1) for each in ("passing-mpe", "passing-length-test"))
    assert len(first) == 14
    for name, outcome in first.items():
        assert (outcome.truth, outcome.value) == (second[name].truth, second[name].value)
        assert 0 < abs(outcome.value - outcome.truth) < 0.02
    assert first["distance 400"].high != second["distance 400"].high


def test_the_needed_factor_is_that_of_the_nineteenth_of_twenty_errors():
    # Each interval reaches 1 below its value and 4 above.
    outcomes = [Outcome(truth=-error, value=0, low=-1, high=4) for error in range(1, 19)]
    outcomes += [Outcome(truth=truth, value=0, low=-1, high=4) for truth in (4 * 19, 4 * 20)]
    assert needed_factor(outcomes) == 19
    assert needed_factor([Outcome(truth=-1, value=0, low=1, high=2)]) == np.inf
