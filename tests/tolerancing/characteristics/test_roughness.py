"""Ra, Rq, Rz and Rt. All profiles are synthetic, but for the ROUNDPAK trace and one real height map."""

import numpy as np
import pytest
from support.scans import microscope, saved
from support.shapes import rigid_motion
from support.tasks import DATA_SHEET, estimate, one, ring

import probecast
from probecast.errors import InputError
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram

TYPES = ("Ra", "Rq", "Rz", "Rt")
QUIET = {"kind": "cmm", "probe": {"noise": "0.02 um"}, "off": ["thermal"]}
SCANNER = microscope(Variogram("exponential", 1e-12, 0.006))
A = 1e-3
OF_SINE = A * np.array([2 / np.pi, np.sqrt(0.5), 2, 2])
X = np.arange(4801) * 0.001


def roughness(feature, instrument=QUIET, runs=10, types=TYPES, task=None, **keys):
    if not isinstance(feature, dict):
        feature = {"shape": "line", "points": feature}
    characteristics = {name: {"type": name, "feature": "trace", **keys} for name in types}
    made = probecast.make_task(
        features={"trace": feature}, characteristics=characteristics, instrument=instrument, **(task or {})
    )
    return probecast.evaluate(made, runs=runs, seed=0, workers=1)


def values(*arguments, **keys):
    return np.array([each.value for each in roughness(*arguments, **keys).characteristics.values()])


def warned(result):
    return {message.code for message in result.messages if message.severity == "warning"} - {"few-runs"}


def sine(wavelength, x=X):
    return np.column_stack([x, A * np.cos(2 * np.pi * x / wavelength)])


def passed(wavelength, cutoff):
    return 0.5 ** ((cutoff / wavelength) ** 2)


def by_convolution(z, step, cutoff):
    """The four parameters by the textbook: the weighting function of ISO 16610-21, on whole sections."""
    z = z - np.polyval(np.polyfit(np.arange(len(z)), z, 1), np.arange(len(z)))
    each = round(cutoff / step)
    weights = np.exp(
        -np.pi * (np.arange(-each, each + 1) * step / (np.sqrt(np.log(2) / np.pi) * cutoff)) ** 2
    )
    rough = z - np.convolve(z, weights, "same") / np.convolve(np.ones(len(z)), weights, "same")
    count = len(z) // each - 1
    sections = rough[(len(z) - count * each) // 2 :][: count * each].reshape(count, each)
    return [
        np.abs(sections).mean(),
        np.sqrt(np.mean(sections**2)),
        np.ptp(sections, axis=1).mean(),
        np.ptp(sections),
    ]


@pytest.mark.parametrize(
    ("wavelength", "filters", "share"),
    [
        (0.16, {}, 1),
        (0.16, {"l_filter": 0.8}, 1),
        (0.8, {"l_filter": "0.8 mm"}, 0.5),
        (0.16, {"s_filter": "160 um"}, 0.5),
        (0.4, {"s_filter": 0.08, "l_filter": 0.8}, passed(0.4, 0.08) * (1 - passed(0.4, 0.8))),
    ],
)
def test_a_sine_gives_its_closed_forms(wavelength, filters, share):
    found, wanted = values(sine(wavelength), **filters), share * OF_SINE
    assert found[:3] == pytest.approx(wanted[:3], rel=3e-3)
    # Rt finds the worst place: at the first point, 0.4 % of the filter's weight lies beyond the profile.
    assert found[3] == pytest.approx(wanted[3], rel=0.01)


def test_rz_is_the_mean_of_the_sections_and_rt_their_extreme():
    sizes = np.array([9, 1, 2, 3, 4, 5, 9])[np.floor(X / 0.8 + 0.5).astype(int)]  # the 9 lie in the ends
    trace = np.column_stack([X, A * sizes * np.sin(2 * np.pi * X / 0.02)])
    result = roughness(trace, l_filter=0.8)
    found = [each.value for each in result.characteristics.values()]
    assert found == pytest.approx(A * np.array([3 * 2 / np.pi, np.sqrt(5.5), 6, 10]), rel=0.012)
    assert "5 sections of 0.8 mm" in result.characteristics["Rz"].description
    assert any("over 4 mm" in note and "at each end" in note for note in result.notes)
    assert not warned(result)
    assert np.ptp(result.characteristics["Rt"].deviations.values) == pytest.approx(found[3], abs=2e-9)
    assert values(trace, l_filter=0.8, sections=3)[2:] == pytest.approx([6 * A, 8 * A], rel=0.012)


@pytest.mark.parametrize("cutoff", [0.08, 0.8, 2.5])
def test_the_roundpak_trace_agrees_with_a_plain_convolution(data, cutoff):
    path = data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt"
    lines = path.read_text("latin-1").splitlines()
    raw = np.array([float(line.split(",")[3]) for line in lines if line.startswith("1,")]) / 1000
    assert len(raw) == 8626
    found = values({"shape": "line", "points": path, "columns": [3, 4]}, l_filter=cutoff)
    assert found == pytest.approx(by_convolution(raw, 0.004, cutoff), rel=1e-5)


def test_the_instruments_filtered_profile_gives_no_decision_on_a_roughness(data):
    trace = {"shape": "line", "points": data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt"}
    ra = {"type": "Ra", "feature": "trace", "l_filter": 0.8, "tolerance": "0.3 um"}
    found = estimate({"trace": trace}, ra, {"probe": {"noise": "5 nm"}}, runs=10)
    assert found.value < 0.3e-3 and found.conformity.decision == "undecided"
    raw = estimate(
        {"trace": trace | {"columns": ["ZPos", "Extracted line"]}}, ra, {"probe": {"noise": "5 nm"}}, runs=10
    )
    assert '"Extracted line"' in found.advice and raw.conformity.decision == "does-not-conform"


def test_pose_order_and_unit_play_no_part():
    rng = np.random.default_rng(1)
    flat = np.column_stack([X, rng.normal(0, A, len(X)) + 5 * A * np.sin(X)])
    keys = {"s_filter": 0.008, "l_filter": 0.8}
    wanted = values(flat, **keys)
    motion = rigid_motion(rng)
    moved = np.insert(flat, 1, 0, axis=1)[rng.permutation(len(X))] @ motion.rotation.T + motion.shift
    assert values(moved, **keys) == pytest.approx(wanted, rel=1e-6)
    given = {"shape": "line", "points": moved, "normal": motion.rotation[:, 2].tolist()}
    assert values(given, **keys) == pytest.approx(wanted, rel=1e-6)
    inches = {"shape": "line", "points": flat[::-1] / 25.4, "units": "in"}
    assert values(inches, **keys) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("filters", [{}, {"l_filter": 0.8}])
def test_crowded_points_weigh_no_more(filters):
    x = X + 0.8 * 0.16 / (4 * np.pi) * np.sin(4 * np.pi * X / 0.16)  # nine times as dense on the flanks
    assert np.abs(sine(0.16, x)[:, 1]).mean() < 0.8 * OF_SINE[0]
    assert values(sine(0.16, x), **filters) == pytest.approx(OF_SINE, rel=3e-3)


def test_a_hole_is_left_out_and_named():
    result = roughness(sine(0.02)[(X < 1.25) | (X > 1.95)], l_filter=0.8)
    found = [each.value for each in result.characteristics.values()]
    assert found[:2] == pytest.approx(OF_SINE[:2], rel=0.01)
    assert found[2] == pytest.approx(2 * A, rel=0.06)  # the mean line tilts at the rims
    assert warned(result) == {"profile-has-holes"}
    assert any("18%" in text and "1 of 5 sections" in text for text in result.warnings)


@pytest.mark.parametrize("arc", [2 * np.pi, np.pi])
def test_a_circle_is_unrolled(arc):
    motion = rigid_motion(np.random.default_rng(2))
    points = (
        ring(7200, 10, lambda a: A * np.cos(100 * a) + 2 * A * np.cos(2 * a), arc=arc) @ motion.rotation.T
        + motion.shift
    )
    wave = 2 * np.pi * 10 / 100
    found = values({"shape": "circle", "points": points}, l_filter=wave)
    assert found == pytest.approx(0.5 * OF_SINE, rel=5e-3)


def test_a_roundness_trace_needs_the_diameter(tmp_path):
    angles = np.arange(3600) / 10
    np.savetxt(tmp_path / "trace.txt", np.column_stack([angles, np.cos(np.radians(50 * angles))]))
    trace = {"shape": "circle", "points": tmp_path / "trace.txt", "units": "um"}
    trace["columns"] = {"angle": 1, "deviation": 2}
    assert values(trace, l_filter=np.pi, diameter=50) == pytest.approx(0.5 * OF_SINE, rel=2e-3)
    with pytest.raises(InputError, match="the part's `diameter`"):
        values(trace, l_filter=np.pi)
    with pytest.raises(InputError, match="errors lie along z"):
        values(trace, SCANNER, diameter=50)


def test_two_columns_under_a_microscope_get_its_height_errors():
    found = roughness(sine(0.16), microscope(scale={"vertical": 0.01}), 400, ["Ra"]).characteristics["Ra"]
    assert found.u == pytest.approx(0.01 * OF_SINE[0], rel=4 / np.sqrt(800))


def test_the_lateral_scale_moves_a_wave_against_the_cutoff():
    """At the cut-off, the share 1 - 2^(-λc²/λ²) changes by 2 ln 2 times the relative change of λ.

    The evaluation length also loses that share of the profile at its ends. They are crests, where z² is twice
    its mean, which changes Rq by half the share.
    """
    instrument = microscope(scale={"lateral": 0.01})
    found = roughness(sine(0.8, X[::10]), instrument, 400, ["Rq"], l_filter=0.8).characteristics["Rq"]
    assert found.u / found.value == pytest.approx(0.01 * (2 * np.log(2) + 0.5), rel=4 / np.sqrt(800))


@pytest.mark.parametrize("size", [0.0, 1.0, 10.0])
def test_the_intervals_hold_the_roughness_without_the_noise(size):
    rng, noise, trials, x = np.random.default_rng(3), 0.1 * A, 20, X[:-1:8]
    true = size * noise * np.sin(2 * np.pi * x / 0.13) * (1 + 0.5 * np.sin(3 * x))
    wanted, held = by_convolution(true, 0.008, 0.8), np.zeros(4)
    instrument = microscope(origin="repeated-scans", variogram=Variogram("exponential", 0.0, 0.01, noise**2))
    for _ in range(trials):
        result = roughness(
            np.column_stack([x, true + rng.normal(0, noise, len(x))]), instrument, 64, l_filter=0.8
        )
        ends = np.array([each.interval for each in result.characteristics.values()])
        held += (ends[:, 0] <= wanted) & (wanted <= ends[:, 1])
    assert held.min() >= 16  # fewer come once in 400 at 95 %
    if size == 1:
        rq = result.characteristics["Rq"]
        assert rq.value > 1.4 * wanted[1]
        assert rq.details["noise_corrected"] == pytest.approx(wanted[1], rel=0.25)


def test_a_cautious_task_infers_no_form_for_a_roughness():
    result = roughness(sine(0.16), DATA_SHEET, task={"format": 2}, l_filter=0.8)
    assert not warned(result)
    assert {each.measurand for each in result.characteristics.values()} == {"probed-points"}


SENSOR = Sensor(600, 200, (0.002, 0.003))


def scanned(path, **keys):
    return {"shape": "line", "points": path, **keys}


def test_a_section_along_a_row_is_that_row(data):
    path = data / "topography/surfacetopography/plu-1.plu"
    surface = probecast.read_scan(path).surface
    step, y = surface.pitch[0], surface.origin[1] + 100 * surface.pitch[1]
    ends = [[surface.origin[0], y + 0.3 * step], [surface.origin[0] + 767 * step, y]]
    found = values(scanned(path, section=ends), SCANNER, l_filter=48 * step)
    assert found == pytest.approx(values(scanned(path, region={"y": [y, y]}), SCANNER, l_filter=48 * step))
    assert found[:2] == pytest.approx(
        by_convolution(surface.heights[100].astype(float), step, 48 * step)[:2], rel=2e-3
    )


@pytest.mark.parametrize("end", [(1.198, 0.3), (0.1, 0.597)])
def test_an_oblique_section_of_a_tilted_flat_shows_no_sawtooth(tmp_path, end):
    across = (SENSOR.y * end[0] - SENSOR.x * end[1]) / np.hypot(*end)
    along = (SENSOR.x * end[0] + SENSOR.y * end[1]) / np.hypot(*end)
    path = saved(tmp_path / "a.x3p", 0.2 * across + 0.01 * A * np.cos(2 * np.pi * along / 0.1), SENSOR)
    # The nearest pixels alone would give an Rq of over 0.1 µm.
    found = values(scanned(path, section=[end, (0, 0)]), SCANNER, l_filter=0.2)
    assert found[:2] == pytest.approx(0.01 * (1 - passed(0.1, 0.2)) * OF_SINE[:2], rel=0.015)


def test_an_oblique_section_of_a_ball_is_a_circle(tmp_path):
    path = saved(tmp_path / "a.x3p", np.sqrt(1 - (SENSOR.x - 0.6) ** 2 - (SENSOR.y - 0.3) ** 2), SENSOR)
    feature = {"shape": "circle", "points": path, "section": [[0.1, 0.15], [1.1, 0.45]]}
    result = roughness(feature, SCANNER, types=["Rq"])
    assert result.features["trace"].diameter == pytest.approx(2, abs=1e-4)
    assert result.characteristics["Rq"].value < 2e-6


def test_a_section_has_the_scans_correlated_errors(tmp_path):
    """Rq² of a flat's section gains what the L filter leaves of the field's covariance."""
    sensor, variogram = Sensor(300, 150, (0.002, 0.002)), Variogram("exponential", 1e-8, 0.06)
    path, ends = saved(tmp_path / "a.x3p", 0.0, sensor), [[0, 0], [0.598, 0.298]]
    features = {"trace": scanned(path, section=ends)}
    characteristics = {"Rq": {"type": "Rq", "feature": "trace", "l_filter": 0.08}}
    task = probecast.make_task(
        features=features, characteristics=characteristics, instrument=microscope(variogram)
    )
    runs = np.array(probecast.evaluate(task, runs=400, workers=1, keep_runs=True).characteristics["Rq"].runs)
    lags = np.arange(-60, 61) * np.hypot(*ends[1]) / 299
    weights = np.exp(-np.pi * (lags / (0.4697 * 0.08)) ** 2)
    high_pass = (lags == 0) - weights / weights.sum()
    wanted = high_pass @ (1e-8 * np.exp(-3 * np.abs(lags - lags[:, None]) / 0.06)) @ high_pass
    assert np.mean(runs**2) == pytest.approx(wanted, abs=4 * np.std(runs**2) / 20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"section": [[0, 0], [2, 0]]}, r"outside the scan, which covers x = \[0, 1.198\]"),
        ({"section": [[0, 0], [0.0005, 0]]}, "same pixel"),
        ({"section": [[0, 0.003], [1, 0.003]]}, "all its 501 pixels are missing"),
        ({"section": [[0, 0], [1, 0]], "region": {"x": [0, 1]}}, "not both"),
        ({"section": [[0, 0], [1, 0]], "shape": "plane"}, "a line or a circle"),
        ({"section": [[0, 0], [1, 0]], "points": sine(0.1)}, "on a grid"),
        ({"region": {"y": [0.03, 0.033]}}, "more than one pixel wide"),
    ],
)
def test_a_bad_section_is_refused(tmp_path, keys, message):
    heights = np.where(np.isclose(SENSOR.y, 0.003), np.nan, A * np.sin(100 * SENSOR.x))
    with pytest.raises(InputError, match=message):
        values(scanned(saved(tmp_path / "a.x3p", heights, SENSOR)) | keys, SCANNER)


def strayed(share):
    return np.column_stack([X, share * A * np.sin(7 * X), sine(0.16)[:, 1]])


@pytest.mark.parametrize(
    ("points", "keys", "message"),
    [
        (sine(0.16), {"l_filter": 2.5}, "4.801 mm long, which is too short"),
        (sine(0.16), {"l_filter": 0.8, "sections": 7}, "too short for 7 sections"),
        (sine(0.16), {"sections": 4000}, "too few for 4000 sections"),
        (sine(0.16), {"l_filter": "0.8 um"}, "only 0.8 steps of 1 µm"),
        (sine(0.16), {"s_filter": 8}, "longer than the profile"),
        (sine(0.16), {"s_filter": 2.5, "l_filter": 0.8}, "must be shorter"),
        (sine(0.16), {"diameter": 20}, "leave `diameter` out"),
        (sine(0.16)[:11], {}, "there are 11"),
        (np.repeat(sine(0.16)[:2], 10, axis=0), {}, "too few"),
        (strayed(1), {}, "give its `normal`"),
        ({"shape": "plane", "points": strayed(1000)}, {}, "takes a line or a circle"),
    ],
)
def test_what_has_no_roughness_is_refused(points, keys, message):
    with pytest.raises(InputError, match=message):
        values(points, **keys)


@pytest.mark.parametrize(
    ("points", "keys", "code"),
    [
        (sine(0.16)[:4000], {"l_filter": 0.8}, "evaluation-length-short"),
        (sine(0.16)[:4000], {"l_filter": 0.8, "sections": 5}, "filter-ends-evaluated"),
        (sine(0.16), {"s_filter": "2.5 um"}, "cut-off-short"),
        (sine(0.16), {"tolerance": "1 um"}, "roughness-without-l-filter"),
        (strayed(0.2), {}, "profile-plane-in-doubt"),
        (
            scanned(sine(0.16)[:, [0, 1, 1]], normal=[0, 0, 1]),
            {"instrument": SCANNER},
            "profile-plane-in-doubt",
        ),
        (
            scanned(strayed(0) + np.outer(np.arange(len(X)) % 2, [0, 0.01, 0]), normal=[0, 0, 1]),
            {},
            "profile-plane-in-doubt",
        ),
        (scanned(sine(0.16), filter={"wavelength": 0.25}), {}, "roughness-filtered-before"),
    ],
)
def test_a_doubtful_roughness_warns(points, keys, code):
    assert warned(roughness(points, **keys)) == {code}


def test_a_profile_that_cannot_give_its_roughness_gets_no_decision():
    x = np.arange(4800) * 0.001
    sine = 1e-3 * np.sin(2 * np.pi * x / 0.025)
    seldom = np.random.default_rng(0).random(len(x)) > 0.1
    cases = {
        None: np.column_stack([x, sine])[seldom],
        "profile-has-holes": np.column_stack([x, sine])[sine > -0.5e-3],
        "profile-curved": np.column_stack([x, sine + np.sqrt(10**2 - (x - 2.4) ** 2)]),
        "roughness-implausible": np.column_stack([x, 1e3 * sine]),
    }
    ra = {"type": "Ra", "feature": "trace", "l_filter": 0.8, "tolerance": "0.8 um"}
    for code, points in cases.items():
        task = one({"trace": {"shape": "line", "points": points}}, ra, {"probe": {"noise": "5 nm"}})
        result = probecast.evaluate(task, runs=10)
        assert result.characteristics["it"].conformity.decision == ("undecided" if code else "conforms")
        assert {message.code for message in result.messages} & set(cases) == {code} - {None}
