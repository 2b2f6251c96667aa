"""A CMM from its certificate: each figure narrows only what it tests, and a worse one never narrows anything."""

import datetime

import numpy as np
import pytest
from support.certificates import AXES, MPE, budgets, certified, length_table, linear_result
from support.tasks import DATA_SHEET, estimate, gauge_block, one, ring, sampling_error

import probecast
from probecast import InputError
from probecast.methods.problem import build_problem

FIGURES = ("probing_form", "scanning_form", "repeatability", "e150")


def codes(result):
    return {message.code for message in result.messages}


def shrunk(better, worse):
    """What is smaller on the worse machine, beyond the rounding of an instrument file's four digits."""
    return [key for key, u in better.items() if worse.get(key, 0.0) < u * (1 - 1e-3) - 1e-9]


def random_machine(rng):
    """The figures of a machine of which a random part is known, in µm."""
    figures = {"constant": rng.uniform(1, 3), "slope": rng.uniform(2, 5)}
    optional = {key: rng.uniform(0.2, 3) for key in (*FIGURES, "mpe_probing", "mpe_scanning")}
    optional |= {
        "b": rng.uniform(0.1, 0.8),
        "errors": rng.uniform(0.05, 0.15),
        "expanded": rng.uniform(0, 0.1),
    }
    return figures | {key: value for key, value in optional.items() if rng.random() < 0.5}


def instrument_of(figures, table):
    mpe = f"{figures['constant']} + {figures['slope']}L/1000"
    instrument = {"mpe": mpe}
    if "errors" in figures:
        scaled = table.assign(error=table.error * figures["errors"])
        instrument = certified(scaled, mpe, expanded=1e-3 * figures.get("expanded", 0))
    elif "b" in figures:
        instrument["b"] = figures["b"]
    instrument |= {key: 1e-3 * figures[key] for key in ("mpe_probing", "mpe_scanning") if key in figures}
    return instrument | {"measured": {key: 1e-3 * figures[key] for key in FIGURES if key in figures}}


@pytest.mark.parametrize("seed", range(8))
def test_a_worse_figure_never_shrinks_a_source_or_a_u(seed):
    rng = np.random.default_rng(seed)
    figures, table = random_machine(rng), length_table(1e-3, seed=seed)
    table = table.drop(columns=["i", "j", "k"]) if seed % 2 else table
    before = budgets(instrument_of(figures, table))
    for key in figures:
        worse = figures | {key: figures[key] * rng.choice([1.05, 1.5, 4])}
        assert shrunk(before, budgets(instrument_of(worse, table))) == [], key


def test_nor_does_any_one_length_that_reads_worse():
    table = length_table()
    before, rng = budgets(certified(table, repeatability="1 um")), np.random.default_rng(0)
    for row in rng.choice(len(table), 8, replace=False):
        worse = table.copy()
        worse.loc[row, "error"] += np.sign(worse.error[row]) * 0.4e-3
        assert shrunk(before, budgets(certified(worse, repeatability="1 um"))) == [], row


def test_that_property_can_fail():
    assert shrunk(budgets(DATA_SHEET), budgets(certified()))


def mean_form(instrument, sampling, runs):
    """The form that the simulated machine finds on a perfect sphere, and its standard error."""
    sphere = {"s": {"shape": "sphere", "diameter": 25, "side": "outer", "sampling": sampling}}
    form = {"type": "sphericity", "feature": "s", "criterion": "least-squares"}
    found = estimate(sphere, form, instrument, runs, only="probe")
    return found.bias, found.u / np.sqrt(runs)


@pytest.mark.parametrize(
    ("instrument", "sampling", "expected"),
    [
        ({"measured": {"probing_form": "0.45 um"}}, "iso-10360", 0.45e-3),
        ({"mpe": "0.9 + L/350", "measured": {"probing_form": "0.45 um"}}, "iso-10360", 0.45e-3),
        (
            {"mpe": "0.9 + L/350", "b": 0.2, "mpe_probing": "0.45 um", "mpe_scanning": "2 um"},
            "iso-10360",
            0.45e-3,
        ),
        ({"mpe": "0.9 + L/350", "b": 0.2, "measured": {"probing_form": "1.8 um"}}, "iso-10360", 1.8e-3),
        ({"measured": {"scanning_form": "0.9 um"}}, 1000, 0.9e-3),
    ],
)
def test_a_simulated_form_test_gives_what_was_measured(instrument, sampling, expected):
    found, error = mean_form(instrument, sampling, 1000)
    # The machine's own waves, and a sphere that is probed all over, add a few per cent.
    assert found == pytest.approx(expected, abs=4 * error + 0.05 * expected)


def test_a_simulated_repeatability_test_gives_what_was_measured():
    (noise,) = build_problem(one(*gauge_block(100), {"measured": {"repeatability": "0.3 um"}})).sources
    points, tests = np.zeros((2000 * 35 * 3, 2, 3)), 2000
    noise.add(np.random.default_rng(1), points)
    largest = np.ptp((points[:, 1, 0] - points[:, 0, 0]).reshape(tests, 35, 3), axis=2).max(axis=1)
    assert largest.mean() == pytest.approx(0.3e-3, abs=4 * largest.std() / np.sqrt(tests))


@pytest.mark.parametrize("instrument", [{**DATA_SHEET, "b": 0.1}, "length test"], ids=["b", "table"])
def test_a_length_test_leaves_the_odd_lobes(instrument):
    """Three lobes of the probe cancel in every length, so a roundness must still allow for them."""
    instrument = certified(length_table(0.05e-3)) if instrument == "length test" else instrument
    features, form = {"f": {"shape": "circle", "points": ring(36)}}, {"type": "roundness", "feature": "f"}
    untested, tested = (
        estimate(features, form, each, 2000, only="probe.lobing") for each in (DATA_SHEET, instrument)
    )
    assert tested.bias > 0.6 * untested.bias
    assert tested.u > untested.u
    assert budgets(instrument)["near", "u"] < 0.3 * budgets(DATA_SHEET)["near", "u"]


def test_a_probing_test_leaves_the_tip_radius_and_the_geometry():
    before, after = budgets(DATA_SHEET), budgets({**DATA_SHEET, "measured": {"probing_form": "0.3 um"}})
    assert {key for _, key in shrunk(before, after)} == {"probe.lobing", "probe.noise", "u"}


def test_a_scanning_test_leaves_single_points():
    before, after = budgets(DATA_SHEET), budgets({**DATA_SHEET, "measured": {"scanning_form": "0.3 um"}})
    assert {name for name, _ in shrunk(before, after)} == {"scanned size", "scan"}


def test_only_a_test_with_an_offset_narrows_the_styli():
    sheet, lengths, whole = map(
        budgets, (DATA_SHEET, certified(probing_form="0.3 um"), certified(e150="0.5 um"))
    )
    for key in (("by named", "probe.offset"), ("by long", "probe.offset"), ("by long", "geometry.rotation")):
        assert lengths[key] >= sheet[key] * (1 - 1e-9)
        assert whole[key] < 0.8 * sheet[key]


def test_lines_narrow_only_the_errors_that_they_see():
    sheet = budgets(DATA_SHEET)
    axes, only_x = (budgets(certified(length_table(lines=lines))) for lines in (AXES, AXES[:1]))
    assert axes["along y", "geometry.scale"] < 0.5 * sheet["along y", "geometry.scale"]
    assert axes["diagonal", "geometry.squareness"] == pytest.approx(sheet["diagonal", "geometry.squareness"])
    assert only_x["along x", "geometry.scale"] < 0.5 * sheet["along x", "geometry.scale"]
    assert only_x["along y", "geometry.scale"] == pytest.approx(sheet["along y", "geometry.scale"])


def test_a_bad_axis_shows_along_that_axis():
    table = length_table(0.02e-3)
    table["error"] += 3e-6 * table.length * table.i**2 / (table.i**2 + table.j**2 + table.k**2)
    found = budgets(certified(table))
    assert found["along x", "geometry.scale"] > 1.8 * found["along y", "geometry.scale"]
    assert 1.96 * found["along x", "u"] > 3e-6 * 400


def test_the_gauges_uncertainty_is_in_u():
    table = length_table(0.02e-3)
    by_argument, by_column = certified(table, expanded="0.6 um"), certified(table.assign(expanded=0.6e-3))
    assert by_argument == by_column
    assert budgets(certified(table))["near", "u"] < 0.3e-3 < budgets(by_argument)["near", "u"]


def test_a_short_test_does_not_narrow_a_long_part():
    short = certified(length_table(lengths=(10.0, 30.0, 50.0, 75.0, 100.0), size=0.02e-3))
    assert "beyond-length-test" in codes(linear_result(short))
    assert budgets(short)["along x", "geometry.scale"] >= budgets(DATA_SHEET)["along x", "geometry.scale"]


def test_rows_with_an_offset_give_e150_and_count_in_the_verdict():
    table = length_table().assign(offset=0.0)
    for error, passed in ((1e-3, True), (5e-3, False)):
        table.loc[105] = ["offset", 300.0, error, 1, 0, 1, 100.0]
        test = probecast.calibrate_length_test(table, mpe=MPE)
        assert (test.passed, test.measurements) == (passed, 105)
        assert test.instrument["measured"]["e150"] == f"{1500 * error:g} um"


@pytest.mark.parametrize(("e150", "passed"), [("3.8 um", True), ("3.9 um", False)])
def test_an_e150_beyond_the_mpe_of_the_longest_gauge_fails_the_test(e150, passed):
    test = probecast.calibrate_length_test(length_table(), mpe=MPE, e150=e150)
    assert test.passed == passed == test.instrument.get("certificate", {}).get("passed", True)
    assert passed or "E150 of 3.9 µm" in test.warnings[-1]


def test_a_tests_uncertainty_without_its_unit_is_refused():
    with pytest.raises(InputError, match="300 µm is far beyond the MPE"):
        certified(expanded=0.3)


@pytest.mark.parametrize(("form", "failed"), [("1.5 um", False), ("1.6 um", True)])
def test_a_probing_form_beyond_its_limit_is_warned_of(form, failed):
    instrument = {**DATA_SHEET, "mpe_probing": "1.5 um", "measured": {"probing_form": form}}
    assert ("probe-test-failed" in codes(linear_result(instrument))) == failed


def test_a_test_that_is_dated_after_the_measurement_narrows_nothing():
    instrument = certified(date="2062-06-01")
    assert "calibration-later" in codes(linear_result(instrument, date="2026-06-01"))
    assert shrunk(budgets(DATA_SHEET), budgets(instrument, date="2026-06-01")) == []
    assert shrunk(budgets(DATA_SHEET), budgets(instrument, date="2062-06-01"))


def test_a_failed_test_narrows_nothing_and_reaches_every_document(tmp_path):
    table = length_table(0.05e-3)
    table.loc[14, "error"] = 4e-3
    probecast.calibrate_length_test(table, mpe=MPE, out=tmp_path / "cmm.toml")
    result = probecast.evaluate(one(*gauge_block(20), tmp_path / "cmm.toml"), runs=200)
    assert {"calibration-failed", "calibration-warning"} <= codes(result)
    assert shrunk(budgets(DATA_SHEET), budgets(certified(table))) == []
    for name in ("result.json", "report.html", "table.csv"):
        result.save(tmp_path / name)
        assert "FAILED" in (tmp_path / name).read_text(encoding="utf-8"), name


def test_the_first_releases_comments_on_a_failure_are_read(tmp_path):
    (tmp_path / "cmm.toml").write_text(
        "# From the length test in e0.csv (FAILED), SHA-256 00\n"
        "# b is 0.58 in position D2, against 0.24 overall: u is understated there\n"
        f'format = 1\nkind = "cmm"\nmpe = "{MPE}"\nb = 0.2\n'
    )
    for method in ("linear", "essential-points"):
        result = probecast.evaluate(one(*gauge_block(300), tmp_path / "cmm.toml"), method=method)
        assert {"calibration-failed", "calibration-warning"} <= codes(result)
        assert result.characteristics["it"].u == pytest.approx(2.8e-3 / np.sqrt(3), rel=1e-3)


@pytest.mark.parametrize(
    ("certificate", "day", "outdated"),
    [
        ({"date": "2020-03-01"}, "2021-03-01", False),
        ({"date": "2020-03-01"}, "2021-04-01", True),
        ({"date": "2020-03-01"}, None, True),
        ({"date": "2020-03-01", "due": "2022-03-01"}, "2022-03-01", False),
        ({"date": "2020-03-01", "due": "2020-09-01"}, "2020-09-02", True),
        ({"date": datetime.date.today()}, None, False),
    ],
)
def test_an_outdated_test_narrows_nothing(certificate, day, outdated):
    instrument = {**certified(probing_form="0.3 um"), "certificate": certificate}
    assert ("calibration-outdated" in codes(linear_result(instrument, date=day))) == outdated
    assert (shrunk(budgets(DATA_SHEET), budgets(instrument, date=day)) == []) == outdated


@pytest.mark.parametrize(
    ("temperature", "mpe", "rated"),
    [(None, 2.8, True), ("20 ± 2", 2.8, True), ("22 ± 1", 3.7, True), ("25 ± 3", 3.7, False)],
)
def test_the_mpe_follows_the_temperature(temperature, mpe, rated):
    ranges = [{"temperature": [16, 26], "mpe": "2.2 + L/200"}, {"temperature": [18, 22], "mpe": MPE}]
    instrument = {"mpe_by_temperature": ranges, "off": ["thermal"]}
    for method in ("linear", "essential-points"):
        result = probecast.evaluate(
            one(*gauge_block(300), instrument, temperature=temperature), method=method
        )
        assert result.characteristics["it"].u == pytest.approx(1e-3 * mpe / np.sqrt(3), rel=1e-3)
        assert ("temperature-not-rated" not in codes(result)) == rated


@pytest.mark.parametrize(("tip", "arm"), [([0, 0, -150], 0), ([0, 100, -50], 0), ([0, 0, -400], 250)])
def test_one_stylus_keeps_the_mpe_up_to_the_tested_offset(tip, arm):
    """Beyond it, the change of the ram's rotation over the length acts through the rest of the stylus."""
    of_mpe = 2.8e-3 / np.sqrt(3)
    found = estimate(*gauge_block(300), {**DATA_SHEET, "probe": {"tip": tip}}, 8000)
    assert found.u == pytest.approx(
        np.hypot(of_mpe, of_mpe / np.sqrt(2) * arm / 150), rel=sampling_error(8000)
    )


def test_styli_cost_more_the_further_apart_their_tips_are():
    features, distance = gauge_block(50)
    features = {name: {**table, "stylus": name} for name, table in features.items()}

    def rotation(first, second):
        task = one(features, distance, {**DATA_SHEET, "styli": {"a": {"tip": first}, "b": {"tip": second}}})
        return probecast.evaluate(task, method="linear").characteristics["it"].budget["geometry.rotation"]

    angle = 2.8e-3 / np.sqrt(6) / 150
    assert rotation([0, 60, 0], [0, -60, 0]) == pytest.approx(120 * angle)
    assert rotation([0, 0, -100], [0, 0, -70]) == pytest.approx(30 * angle)
    assert probecast.evaluate(one(features, distance, DATA_SHEET), method="linear").assumed == (
        "probe.offset",
    )


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        ({"measured": {"probing_form": 0.45}}, "measured: probing_form: 0.45 mm is no result"),
        ({"length_test": {"lines": 1, "results": [{"length": 9, "rms": 0}]}}, "needs the mpe too"),
        ({"mpe": 2, "mpe_by_temperature": [{"temperature": [18, 22], "mpe": 2}]}, "not both"),
        ({"mpe_by_temperature": [{"temperature": [22, 18], "mpe": 2}]}, "lower temperature must come first"),
    ],
)
def test_bad_input(instrument, message):
    with pytest.raises(InputError, match=message):
        one(*gauge_block(10), instrument)
