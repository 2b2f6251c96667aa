"""The spectrum and the autocorrelation of a form scan. All scans are synthetic."""

import numpy as np
import pytest
from support.tasks import face, one, ring

import probecast
from probecast.errors import InputError
from probecast.form.estimate import estimate_form
from probecast.form.spectrum import above_white, statistics_by_distance
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.fitting import fit
from probecast.report.documents.html import render
from probecast.tolerancing.form_model import FormModel, Lobes, Waves

NOISE = 2e-4


def evaluated(tmp_path, scan, shape="circle", points=None, asked=None):
    np.savetxt(tmp_path / "scan.txt", scan)
    feature = {"shape": shape, "points": ring(12) if points is None else points}
    feature["form"] = {"scan": tmp_path / "scan.txt"}
    task = one(
        {"f": feature}, {"type": "diameter", "feature": "f"} | (asked or {}), {"probe": {"noise": "0.01 um"}}
    )
    return probecast.evaluate(task, method="linear")


def profile(count, amplitudes, seed=0, noise=NOISE):
    """Deviations at even angles, with these amplitudes by order at random phases."""
    rng, angles = np.random.default_rng(seed), np.arange(count) * 2 * np.pi / count
    waves = (size * np.cos(order * angles + rng.uniform(0, 7)) for order, size in amplitudes.items())
    return sum(waves) + rng.normal(0, noise, count)


@pytest.mark.parametrize(
    ("count", "band", "probed"),
    [
        (256, range(60, 90), 12),
        (256, range(60, 90), 50),
        (1024, range(110, 190), 100),
        (3600, range(700, 740), 360),
    ],
)
def test_a_band_of_high_orders_gives_the_diameter_its_u(tmp_path, count, band, probed):
    """Even points see only the orders that their number divides, each with 2 σ. White form would differ."""
    amplitudes = {2: 0.002, **dict.fromkeys(band, 5e-4)}
    result = evaluated(tmp_path, ring(count, 10, profile(count, amplitudes, noise=2e-5)), points=ring(probed))
    seen = sum(size**2 / 2 for order, size in amplitudes.items() if order % probed == 0)
    wanted = 2 * np.sqrt(seen + (2e-5) ** 2 / probed)
    assert result.characteristics["it"].budget["form"] == pytest.approx(wanted, rel=0.2 if not seen else 0.02)
    spectrum = result.features["f"].form_scan.spectrum
    assert np.array(spectrum.orders)[band] == pytest.approx(5e-4 / np.sqrt(2), rel=0.02)
    assert spectrum.white == pytest.approx(2e-5, rel=0.3)


@pytest.mark.parametrize("count", [1950, 700], ids=["circle", "arc"])
def test_a_band_is_kept_with_uneven_steps_and_a_gap(tmp_path, count):
    rng = np.random.default_rng(1)
    angles = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / 2000
    deviations = sum(3e-4 * np.cos(order * angles + rng.uniform(0, 7)) for order in range(100, 160))
    radii = 10 + deviations + rng.normal(0, NOISE, len(angles))
    scan = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])
    spectrum = evaluated(tmp_path, scan).features["f"].form_scan.spectrum
    assert np.linalg.norm(spectrum.orders[90:170]) == pytest.approx(deviations.std(), rel=0.05)
    assert spectrum.white == pytest.approx(NOISE, rel=0.3)


@pytest.mark.parametrize(("count", "turns"), [(60, 1), (256, 1), (2000, 1), (300, 0.25)])
def test_white_noise_has_no_order_that_stands_out(count, turns):
    rng, angles = np.random.default_rng(2), np.arange(count) * turns * 2 * np.pi / count
    found = [above_white(angles, rng.normal(size=count), 12, 1.0).any() for _ in range(30)]
    assert sum(found) <= 1  # two come once in 2000


def test_a_circles_spectrum_and_autocorrelation_are_those_of_their_definitions(tmp_path):
    deviations = profile(255, {2: 0.003, 4: 0.002, 7: 0.001, 90: 0.001})
    form = evaluated(tmp_path, ring(255, 10, deviations)).features["f"].form_scan
    transform = np.fft.rfft(deviations)
    assert form.spectrum.scan[2:] == pytest.approx(np.sqrt(2) * np.abs(transform[2:]) / 255, abs=1e-7)
    transform[:2] = 0
    centred = np.fft.irfft(transform, 255)
    wanted = [centred @ np.roll(centred, lag) / (centred @ centred) for lag in range(128)]
    assert form.autocorrelation.lags == pytest.approx(np.arange(128) * 360 / 255)
    assert form.autocorrelation.scan == pytest.approx(wanted, abs=1e-4)
    assert form.autocorrelation.model == pytest.approx(wanted, abs=0.005)


def test_a_planes_autocorrelation_is_that_of_its_waves(tmp_path):
    """Waves of one length λ in several directions have the autocorrelation J₀(2π h / λ)."""
    from scipy.special import j0

    rng = np.random.default_rng(3)

    def waves(x, y):
        turns = np.arange(8) * np.pi / 8
        return sum(
            1e-3 * np.cos((x * np.cos(a) + y * np.sin(a)) * 2 * np.pi / 12 + rng.uniform(0, 7)) for a in turns
        )

    result = evaluated(
        tmp_path, face(0, 25, 60, waves), "plane", face(0), {"type": "coordinate", "axis": "z"}
    )
    found = result.features["f"].form_scan.autocorrelation
    near = np.array(found.lags) < 15
    assert found.unit == "mm"
    assert np.array(found.scan)[near] == pytest.approx(
        j0(2 * np.pi * np.array(found.lags)[near] / 12), abs=0.1
    )
    assert [axes.get_title() for axes in result.plot_form("f").axes] == [
        "Autocorrelation",
        "Waves",
    ]


def test_a_model_expects_the_autocorrelation_that_its_surfaces_have():
    """The fit takes up so much of long waves that the residuals' autocorrelation turns negative."""
    rng, points = np.random.default_rng(4), face(0, 10)
    frame = ElementFrame.of(fit("plane", points[None]), points)
    squares = np.sum((points[:, None] - points) ** 2, axis=2)
    surfaces = rng.multivariate_normal(np.zeros(100), np.exp(-3 * squares / 20**2) + 0.25 * np.eye(100), 100)
    model = FormModel(white=0.5, waves=(Waves(1.0, 20.0),))
    found = [statistics_by_distance(model, frame, frame.feet(points), surface) for surface in surfaces]
    scanned = np.array([each.scanned for each in found])
    assert min(found[0].modelled) < -0.1
    assert np.all(np.abs(scanned.mean(axis=0) - found[0].modelled) <= 4 * scanned.std(axis=0) / 10)


def test_the_covariance_of_many_orders_is_their_sum():
    rng = np.random.default_rng(5)
    sigmas, angles = rng.uniform(size=700), np.r_[0, np.pi, rng.uniform(0, np.pi, 200)]
    wanted = np.cos(angles[:, None] * np.arange(700)) @ sigmas**2
    assert Lobes(tuple(sigmas)).around(np.cos(angles)) == pytest.approx(wanted, abs=1e-7 * wanted[0])


def test_a_saved_result_shows_the_form_in_its_report_and_plot(tmp_path):
    evaluated(tmp_path, ring(256, 10, profile(256, {2: 0.003}))).save(tmp_path / "r.json")
    result = probecast.load_result(tmp_path / "r.json")
    page = render(result)
    assert "The form of f, estimated from 256 points of scan.txt" in page
    assert "Autocorrelation" in page
    _, spectrum = result.plot_form("f", tmp_path / "form.png").axes
    assert spectrum.lines[0].get_ydata()[0] == pytest.approx(3 / np.sqrt(2), rel=0.02)
    assert (tmp_path / "form.png").exists()
    with pytest.raises(InputError, match="no feature 'g'"):
        result.plot_form("g")


def test_a_turn_with_a_gap_keeps_its_low_orders():
    angles = np.linspace(0, np.radians(335), 1500)
    radii = 20 + 0.002 * np.cos(3 * angles) + np.random.default_rng(0).normal(0, 5e-5, len(angles))
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])
    model = estimate_form(fit("circle", points[None]), points)
    assert model.sigma == pytest.approx(0.002 / np.sqrt(2), rel=0.1)
    assert np.argmax(model.lobes[0].sigmas) == 3
