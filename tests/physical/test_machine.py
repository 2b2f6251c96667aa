"""The synthetic CMM itself, against closed forms."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.physical import acceptance, grading
from support.physical.carriages import PIVOTS, TRAVEL, Carriages
from support.physical.machine import REFERENCE_TIP, Machine, probe_frame
from support.physical.mixes import MIXES, UM, URAD, draw_machine
from support.physical.probes import Scanning, TouchTrigger, seat_force
from support.physical.spheres import fit_sphere

NM = 1e-6  # above the terms of second order, which the closed forms leave out
X, Y, Z = np.eye(3)
MIDDLE = TRAVEL / 2
EXACT_GAUGES = dict.fromkeys(acceptance.GAUGES, 0.0)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def with_curve(axis, error, linear=0.0, quadratic=0.0):
    cubic = np.zeros((3, 6, 3))
    cubic[axis, error] = linear, quadratic, 0
    return Machine(Carriages(cubic=cubic))


def qualified(machine, rng, tip=REFERENCE_TIP):
    return machine.qualify({"it": tip}, rng)["it"]


def length_table(machine, rng, lines=acceptance.E0_LINES, tip=REFERENCE_TIP, gauges=EXACT_GAUGES):
    return acceptance.length_test(machine, qualified(machine, rng, tip), lines, gauges, rng)


def ring_errors(machine, rng, tip=REFERENCE_TIP, count=360):
    """Along the normals of a shaft about the z axis."""
    angle = np.arange(count) * 2 * np.pi / count
    normals = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    points = MIDDLE + 15 * normals
    measured = machine.measure(qualified(machine, rng, tip), points, normals, rng)
    return np.sum((measured - points) * normals, axis=1)


def test_the_machine_does_not_import_probecast():
    code = "import sys, support.physical.grading; sys.exit('probecast' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[1]).returncode == 0


def test_a_perfect_machine_reports_the_true_points(rng):
    machine, points, normals = Machine(), rng.uniform(200, 300, (3, 3)), np.eye(3)
    for tip in (REFERENCE_TIP, 150 * X, -300 * Z):
        measured = machine.measure(qualified(machine, rng, tip), points, normals, rng)
        assert measured == pytest.approx(points, rel=0, abs=1e-9)


def test_a_point_beyond_the_travel_and_a_scan_with_a_trigger_probe_are_refused(rng):
    machine = Machine()
    stylus = qualified(machine, rng)
    with pytest.raises(ValueError, match="beyond the machine's travel"):
        machine.measure(stylus, TRAVEL[None], Z[None], rng)
    with pytest.raises(ValueError, match="cannot scan"):
        machine.measure(stylus, MIDDLE[None], Z[None], rng, scanned=True)


@pytest.mark.parametrize("tip", [REFERENCE_TIP, 150 * X, -100 * Y, np.array([30, -40, -50])])
def test_the_probes_axis_points_from_the_ball_to_the_head(tip):
    assert probe_frame(tip) @ Z == pytest.approx(-tip / np.linalg.norm(tip))


def test_the_transforms_agree_with_the_sum_of_shifts_and_turns_times_arms(rng):
    carriages = draw_machine(MIXES["rotations"], rng).carriages
    places, tip = rng.uniform(0, TRAVEL, (50, 3)), np.array([80.0, -60.0, -200.0])
    xy, xz, yz = carriages.squareness
    expected = places + tip + np.outer(places[:, 1], [xy, 0, 0]) + np.outer(places[:, 2], [xz, yz, 0])
    for axis in range(3):
        errors = carriages.curves(axis, places[:, axis])
        arm = places * (np.arange(3) > axis) + tip - PIVOTS[axis]
        expected += errors[:, :3] + np.cross(errors[:, 3:], arm)
    assert np.abs(expected - places - tip).max() > 1 * UM
    assert carriages.ball_at(places, tip) == pytest.approx(expected, rel=0, abs=NM)


def test_a_carriage_that_moves_too_far_reads_lengths_short(rng):
    scale = 5e-6
    table = length_table(with_curve(0, 0, linear=scale * TRAVEL[0] / 2), rng)
    # The ball's centres span 3 mm more than the gauge, and the qualification takes up part of 28 mm.
    bound = scale * 28
    assert table["error"] == pytest.approx(-scale * table["length"] * table["i"] ** 2, abs=bound)
    along_x = table["position"] == "x"
    assert np.polyfit(table["length"][along_x], table["error"][along_x], 1)[0] == pytest.approx(-scale, 1e-4)


def test_squareness_shows_on_the_diagonals_alone(rng):
    lean = 8 * URAD
    table = length_table(Machine(Carriages(squareness=np.array([lean, 0, 0]))), rng)
    expected = -lean * (table["length"] + 3) * table["i"] * table["j"]  # between the ball's centres
    assert table["error"] == pytest.approx(expected, abs=NM)


def test_the_rams_roll_shows_in_e150_and_not_in_e0(rng):
    roll = 10 * URAD  # at the top of the travel
    machine = with_curve(2, 5, linear=roll)
    assert length_table(machine, rng)["error"] == pytest.approx(0, abs=NM)
    line, tip = acceptance.E150_LINES["xz"]
    table = length_table(machine, rng, {"xz": line}, tip)
    # The ball swings along −x by 150 mm times the roll, which grows with the height that the gauge spans.
    slope = 150 * roll * table["k"][0] / (TRAVEL[2] / 2) * table["i"][0]
    assert np.polyfit(table["length"], table["error"], 1)[0] == pytest.approx(slope, 1e-3)


def test_opposite_styli_agree_at_the_reference_sphere_and_part_by_the_roll_elsewhere(rng):
    roll, arm = 10 * URAD, 100
    machine = with_curve(2, 5, linear=roll)
    styli = machine.qualify({"left": -arm * X, "right": arm * X}, rng)
    for rise in (0, 300):
        point = machine.sphere_centre + rise * Z
        left, right = (machine.measure(each, point[None], Y[None], rng)[0] for each in styli.values())
        assert (left - right)[1] == pytest.approx(2 * arm * roll * rise / (TRAVEL[2] / 2), abs=50 * NM)


def test_the_periodic_error_repeats_with_its_pitch(rng):
    machine = Machine(Carriages(periodic=np.array([0.3 * UM, 0, 0]), pitch=0.04))
    points = MIDDLE + np.outer(np.arange(8) * 0.01, X)
    errors = machine.measure(qualified(machine, rng), points, np.tile(Z, (8, 1)), rng) - points
    errors -= errors[0]  # the qualification's share
    assert errors[:, 0] == pytest.approx(0.3 * UM * np.array([0, 1, 0, -1] * 2), abs=NM)


def test_a_reference_sphere_that_is_too_large_makes_every_outer_size_too_small(rng):
    table = length_table(Machine(sphere_error=0.1 * UM), rng)
    assert table["error"] == pytest.approx(-0.2 * UM, abs=NM)


def test_a_gauges_calibration_error_is_in_the_table_and_within_its_expanded_uncertainty(rng):
    gauges = acceptance.draw_gauge_errors(rng)
    table = length_table(Machine(), rng, gauges=gauges)
    assert table["error"] == pytest.approx([gauges[length] for length in table["length"]], abs=1e-9)
    drawn = np.abs([list(acceptance.draw_gauge_errors(rng).values()) for _ in range(200)])
    assert 0.95 * acceptance.GAUGE_EXPANDED < drawn.max() <= acceptance.GAUGE_EXPANDED


def test_the_trigger_force_is_least_towards_a_seat_and_greatest_between_two():
    assert seat_force(np.radians([0, 30, 60, 120])) == pytest.approx([1, 2 / np.sqrt(3), 2 ** (2 / 3), 1])


def test_a_trigger_probe_draws_three_lobes_that_turn_with_the_head(rng):
    machine = Machine(probe=TouchTrigger(lobing=2 * UM))
    errors = ring_errors(machine, rng)
    spectrum = np.fft.rfft(errors)
    spectrum[:2] = 0  # size and place
    assert np.abs(spectrum).argmax() == 3
    assert np.ptp(np.fft.irfft(spectrum)) == pytest.approx(2 * UM, 0.01)
    upright, inclined = probe_frame(REFERENCE_TIP), probe_frame(acceptance.INCLINED_TIP)
    found = []
    for frame in (upright, inclined):
        stylus, normals = qualified(machine, rng, -100 * frame @ Z), frame.T
        found.append((machine.measure(stylus, MIDDLE + normals, normals, rng) - MIDDLE - normals) @ frame)
    # Differences leave out the place at which the reference stylus found the sphere.
    assert np.diff(found[1], axis=0) == pytest.approx(np.diff(found[0], axis=0), abs=NM)
    assert np.abs(np.diff(found[0], axis=0)).max() > 0.5 * UM


def test_less_pre_travel_along_the_stylus_lengthens_a_gauge_in_that_direction(rng):
    table = length_table(Machine(probe=TouchTrigger(axial=0.5 * UM)), rng)
    assert table["error"] - table["error"][0] == pytest.approx(2 * 0.5 * UM * table["k"] ** 2, abs=NM)


def test_a_gain_error_makes_a_ring_oval(rng):
    errors = ring_errors(Machine(probe=Scanning(gain=np.diag([0.6 * UM, 0, 0]))), rng)
    # g cos² φ = g/2 + g/2 cos 2φ
    assert 2 * np.fft.rfft(errors)[2] / len(errors) == pytest.approx(0.3 * UM, abs=NM)


def test_a_scanning_probes_non_linearity_cancels_in_a_length_but_not_in_the_probing_form(rng):
    machine = Machine(probe=Scanning(lobing=rng.normal(0, 1 * UM, (3, 3, 3))))
    assert np.ptp(length_table(machine, rng)["error"]) < NM
    assert acceptance.run_tests(machine, rng).probing_form > 0.5 * UM


def test_vibration_has_its_size_and_its_correlation_along_the_path(rng):
    count, step, length = 40_000, 0.5, 2.0
    probe = Scanning(vibration=0.3 * UM, correlation_length=length)
    values = probe.vibration_along(np.outer(np.arange(count) * step, X), rng)
    rho = np.exp(-step / length)
    # Four standard errors, for an autoregressive series of the first order.
    assert values.std() == pytest.approx(0.3 * UM, 4 * np.sqrt((1 + rho**2) / (1 - rho**2) / (2 * count)))
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(
        rho, abs=4 * np.sqrt((1 - rho**2) / count)
    )


def test_the_heads_repeatability_moves_a_stylus_sideways_by_its_length(rng):
    machine, count = Machine(indexing=3 * URAD), 400
    stylus, point = qualified(machine, rng, -300 * Z), np.array([[300.0, 300.0, 100.0]])
    spread = np.std([machine.measure(stylus, point, Z[None], rng)[0] for _ in range(count)], axis=0)
    assert spread == pytest.approx([0.9 * UM, 0.9 * UM, 0], rel=4 / np.sqrt(2 * count), abs=NM)


def test_the_repeats_of_a_length_scatter_by_the_noise_of_two_points(rng):
    certificates = [acceptance.run_tests(Machine(probe=TouchTrigger(noise=0.2 * UM)), rng) for _ in range(20)]
    repeats = np.reshape([each.e0_table["error"] for each in certificates], (20, 35, 3))
    pooled = np.sqrt(repeats.var(axis=2, ddof=1).mean())
    assert pooled == pytest.approx(np.sqrt(2) * 0.2 * UM, 4 / np.sqrt(2 * 20 * 35 * 2))
    assert certificates[0].r0 == np.max(repeats[0].max(axis=1) - repeats[0].min(axis=1))


def test_vibration_shows_in_the_scanning_form_alone(rng):
    certificate = acceptance.run_tests(Machine(probe=Scanning(vibration=0.2 * UM)), rng)
    assert certificate.probing_form < NM
    # The range of some hundreds of independent normal values is about six standard deviations.
    assert 4 * 0.2 * UM < certificate.scanning_form < 9 * 0.2 * UM


def test_the_sphere_fit_finds_a_hemisphere(rng):
    normals = rng.normal(size=(20, 3))
    normals[:, 2] = np.abs(normals[:, 2])
    centre, radius, _ = fit_sphere(MIDDLE + 7 * normals / np.linalg.norm(normals, axis=1, keepdims=True))
    assert [*centre, radius] == pytest.approx([*MIDDLE, 7], rel=0, abs=1e-9)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("share", [grading.JUST_PASSING, grading.HALF])
def test_a_graded_machine_uses_its_share_of_the_mpe(mix, share, rng):
    for _ in range(3):
        _, certificate = grading.graded_machine(MIXES[mix], rng, share)
        assert (len(certificate.e0_table["error"]), len(certificate.e150_table["error"])) == (105, 30)
        limit = (1.8 + certificate.lengths("length") / 300 - 0.2) * UM
        assert np.max(np.abs(certificate.lengths("error")) / limit) == pytest.approx(share, abs=5e-4)
        assert certificate.probing_form <= share * 1.8 * UM + NM


@pytest.mark.parametrize("mix", MIXES)
def test_a_bad_probe_has_twice_the_form_and_just_passes_the_length_tests(mix, rng):
    for _ in range(3):
        _, certificate = grading.graded_machine(MIXES[mix], rng, bad_probe=True)
        assert certificate.probing_form == pytest.approx(3.6 * UM, abs=5 * NM)
        assert 0.998 < grading.share_used(certificate) <= 1


def test_one_seed_gives_one_machine():
    first, again, other = (
        grading.graded_machine(MIXES["scanning"], np.random.default_rng(seed))[1] for seed in (3, 3, 4)
    )
    assert first.scanning_form == again.scanning_form != other.scanning_form
