from dataclasses import replace

import numpy as np
import PIL.Image
import pytest
from scipy.special import ndtr
from scipy.stats import binomtest
from support.images import LENS, PITCH, PLAIN, calibration, photograph

import probecast
from probecast.calibration.camera import calibrate_camera, camera_instrument
from probecast.errors import InputError
from probecast.examples.synthetic_images import (
    disc,
    dot_grid,
    encode,
    expose,
    inverse,
    line_scale,
    placed,
    rectangle,
    transmission,
    union,
)
from probecast.imaging.image import Box, Image
from probecast.imaging.marks import find_marks
from probecast.imaging.outline import follow
from probecast.instruments.optical.camera_table import Residual
from probecast.methods.hypotheses import compare_hypotheses
from probecast.methods.problem import build_problem
from probecast.report.plots.deviations import deviations_figure
from probecast.report.plots.pictures import image_figure
from probecast.simulation.settings import Settings

PLACES = np.array([-0.2, -0.09997, 0.00006, 0.10001, 0.19999])
SMALL = np.array([-0.1, -0.05, 0.0, 0.05, 0.1])
IDEAL = {"kind": "optical-cmm", "camera": {"size": PLAIN.size, "pixel_size": "1 um", "u_pixel_size": 0}}


def saved(folder, *images):
    files = [folder / f"{number}.png" for number in range(len(images))]
    for file, image in zip(files, images, strict=True):
        file.write_bytes(encode(image))
    return files


def scale_task(files, instrument, lines=(0, 4), **keys):
    return probecast.make_task(
        instrument=instrument,
        features={"scale": {"shape": "line-scale", "images": files, **keys}},
        characteristics={"d": {"type": "line-distance", "feature": "scale", "lines": lines}},
    )


def measure(*arguments, **keys):
    return probecast.evaluate(scale_task(*arguments, **keys), runs=2000).characteristics["d"]


@pytest.fixture(scope="module")
def scale(tmp_path_factory):
    light, rng = transmission(placed(line_scale(PLACES), 0.02j, 1.5), LENS), np.random.default_rng(1)
    return saved(tmp_path_factory.mktemp("scale"), *(expose(light, rng) for _ in range(4)))


@pytest.fixture(scope="module")
def instrument():
    return camera_instrument(calibration(PITCH * 1e-4))


@pytest.fixture(scope="module")
def part_task(tmp_path_factory, instrument):
    """A plate, lit from behind, with two holes."""
    plate = inverse(
        union(inverse(rectangle(0, 0.5, 0.36)), disc(-0.12 + 0.02j, 0.12), disc(0.13 - 0.04j, 0.04))
    )
    files = saved(
        tmp_path_factory.mktemp("part"), *(photograph(placed(plate, 0, 2), seed=n) for n in range(2))
    )
    regions = {
        "large": ("circle", [110, 290], [130, 310]), "small": ("circle", [410, 500], [230, 320]),
        "left": ("line", [45, 95], [100, 380]), "right": ("line", [555, 605], [100, 380]),
        "top": ("line", [120, 520], [25, 85]),
    }  # fmt: skip
    return probecast.make_task(
        instrument=instrument,
        features={
            name: {"shape": shape, "images": files, "region": {"columns": columns, "rows": rows}}
            for name, (shape, columns, rows) in regions.items()
        },
        characteristics={
            "large": {"type": "diameter", "feature": "large"},
            "small": {"type": "diameter", "feature": "small"},
            "pitch": {"type": "distance", "features": ["large", "small"]},
            "width": {"type": "distance", "features": ["left", "right"]},
            "to_edge": {"type": "distance", "features": ["large", "top"]},
        },
    )


def test_a_line_distance_and_its_budget(scale, instrument):
    found = measure(scale, instrument)
    assert found.value == pytest.approx(0.39999, abs=15e-6)
    assert found.budget["camera.parameters"] == pytest.approx(0.4e-4, rel=0.06)
    assert found.budget["edge.threshold"] < 0.02 * found.u
    assert measure(scale, instrument, lines=(4, 0)).value == pytest.approx(found.value, abs=1e-12)


def test_circles_and_lines_through_the_usual_characteristics(part_task):
    result = probecast.evaluate(part_task, runs=2000)
    found = result.characteristics
    truth = {"large": 0.12, "small": 0.04, "pitch": abs(0.25 - 0.06j), "width": 0.5, "to_edge": 0.16}
    assert {name: estimate.value for name, estimate in found.items()} == pytest.approx(truth, abs=25e-6)
    # A tenth of the step moves a Gaussian edge by 0.1 sqrt(2 pi) sigma. The pixel and its interpolation add blur.
    shift = 0.1 * np.sqrt(2 * np.pi * (LENS.blur**2 + 1 / 4)) * LENS.pixel
    moves = {name: estimate.budget["edge.threshold"] / shift for name, estimate in found.items()}
    assert moves == pytest.approx(
        {"large": 2, "small": 2, "pitch": 0, "width": 2, "to_edge": 1}, rel=0.08, abs=0.01
    )
    assert not result.warnings


def test_each_source_draws_the_covariance_that_it_states(part_task):
    instrument = part_task.instrument
    camera = instrument.camera.model_copy(update={"residual": Residual(u=1e-4, range=0.2)})
    problem = build_problem(
        replace(part_task, instrument=instrument.model_copy(update={"camera": camera, "hypothesis": "named"}))
    )
    points, rng = problem.model.probing.points, np.random.default_rng(0)
    gradients = rng.normal(size=(3, *points.shape))
    assert len(problem.sources) == 7
    for source in problem.sources:
        batch = np.zeros((2000, *points.shape))
        source.add(rng, batch)
        drawn = np.tensordot(batch, gradients, axes=((1, 2), (1, 2))).var(axis=0)
        assert drawn == pytest.approx(np.diag(source.covariance(gradients)), rel=0.13, abs=1e-30), source.name


def test_the_figure_shows_every_feature(part_task):
    (image,) = probecast.evaluate(part_task, runs=10).images
    caption, figure = image.caption, image_figure(image)
    assert "0.png" in caption
    assert {text.get_text() for text in figure.axes[0].texts} == set(part_task.features)


def test_the_threshold_moves_a_diameter(tmp_path):
    def diameter(threshold):
        task = probecast.make_task(
            instrument=IDEAL | {"edge": {"threshold": threshold}},
            features={"pin": {"shape": "circle", "images": files, "side": "outer"}},
            characteristics={"d": {"type": "diameter", "feature": "pin"}},
        )
        return build_problem(task).model.values[0]

    evenly_lit = np.rint(4000 + 40_000 * transmission(disc(0, 0.1), replace(PLAIN, blur=2.5)))
    files = saved(tmp_path, Image(evenly_lit, evenly_lit < 0))
    assert diameter(0.5) == pytest.approx(0.1, abs=2e-5)
    assert diameter("25 %") == pytest.approx(0.1 - 2 * 0.6745 * 2.5e-3, abs=1e-4)


def test_thermal_correction(scale, instrument):
    thermal = {"temperature": 30, "u_temperature": 1, "expansion": "10 ppm/K", "compensated": False}
    warm = measure(scale, instrument | {"thermal": thermal})
    assert warm.value == pytest.approx(measure(scale, instrument).value / (1 + 1e-4), abs=1e-11)
    assert warm.budget["thermal.temperature"] == pytest.approx(0.4e-5, rel=0.06)


def test_repeats_tell_a_changing_scale_from_a_drift(tmp_path):
    rng = np.random.default_rng(2)
    strains, drifts = rng.normal(0, 1e-3, 8), rng.normal(0, 1e-3, (8, 2)) @ [1, 1j]
    breathing = [photograph(line_scale(SMALL * (1 + s)), PLAIN, seed=n) for n, s in enumerate(strains)]
    expected = 0.2 * strains.std(ddof=1) / np.sqrt(8) * 2.365 / 1.96
    assert measure(saved(tmp_path, *breathing), IDEAL).budget["edge.repeatability"] == pytest.approx(
        expected, rel=0.15
    )
    drifting = [photograph(placed(line_scale(SMALL), d), PLAIN, seed=n) for n, d in enumerate(drifts)]
    found = measure(saved(tmp_path, *drifting), IDEAL)
    assert found.budget["edge.repeatability"] < found.budget["edge.noise"] < 5e-6
    assert found.value == pytest.approx(0.2, abs=1e-5)


def test_dust_on_a_mark_is_left_out_and_said(tmp_path):
    files = saved(tmp_path, photograph(union(line_scale(SMALL), disc(0.104, 0.005)), PLAIN))
    result = probecast.evaluate(scale_task(files * 2, IDEAL), runs=200)
    assert result.characteristics["d"].value == pytest.approx(0.2, abs=3e-5)
    assert any("edge points are left out" in warning for warning in result.warnings)
    assert any("counts once" in warning for warning in result.warnings)


def test_the_interval_covers_the_truth(tmp_path):
    """The small form of benchmarks/optical_coverage.py. The target is perfect, so u is a few nanometres."""
    lens, rng = replace(LENS, size=(320, 240), radial=(3e-7, 0)), np.random.default_rng(0)
    grid = transmission(placed(dot_grid(0.04, 0.02), 0.01, 4), lens)
    marks, scores = transmission(placed(line_scale(SMALL), 0.01, 1), lens), []
    for _ in range(30):
        camera = camera_instrument(calibrate_camera([expose(grid, rng)], 0.04, 0.0, rng, draws=1000))
        found = probecast.evaluate(
            scale_task(saved(tmp_path, expose(marks, rng)), camera), runs=500, workers=1
        )
        scores.append((found.characteristics["d"].value - 0.2) / found.characteristics["d"].u)
    assert binomtest(int((np.abs(scores) < 1.96).sum()), len(scores), 0.95).pvalue > 0.01
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.38)


def test_hypotheses_agree_unless_a_dominant_input_is_not_normal(scale, instrument):
    def compared(table):
        task = scale_task(scale[:1], table)
        return compare_hypotheses(task, Settings(only=("camera",)), probecast.evaluate(task, runs=200))

    row = compared(camera_instrument(calibration())).details["hypotheses"]["d"]
    assert row["kernel-density"]["u"] == pytest.approx(row["normal"]["u"], rel=0.02)
    assert row["uncorrelated"]["u"] > 2 * row["normal"]["u"]
    parameters = {"K11": {"value": 1e-3, "scale": 1e-5, "distribution": "uniform"}, "K22": {"value": -1e-3}}
    result = compared({"kind": "optical-cmm", "camera": {"size": LENS.size, "parameters": parameters}})
    named, length = result.details["hypotheses"]["d"]["named"], result.characteristics["d"].value
    assert named["u"] == pytest.approx(0.01 * length / np.sqrt(3), rel=0.02)
    assert np.ptp(named["shortest_interval"]) == pytest.approx(0.95 * 0.02 * length, rel=0.02)
    assert any("not adequate for d" in warning for warning in result.warnings)


def test_bad_tasks(scale, instrument, tmp_path):
    for lines in ((0, 5), (-1, 2)):
        with pytest.raises(InputError, match="out of range; 5 marks were found"):
            measure(scale, instrument, lines=lines)
    with pytest.raises(
        InputError, match="0.png: 640 x 480 pixels, but the camera was calibrated at 320 x 240"
    ):
        measure(scale, IDEAL)
    with pytest.raises(InputError, match="region.columns"):
        measure(scale, instrument, region={"columns": [600, 700]})
    with pytest.raises(InputError, match='kind "optical-cmm"'):
        measure(scale, {"kind": "cmm", "mpe": "1 + L/300"})
    with pytest.raises(InputError, match="0.png: no marks found"):
        measure(saved(tmp_path, photograph(disc(0, 0.05), PLAIN)), IDEAL)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda c: {"covariance": (np.array(c["covariance"]) * (2 - np.eye(13))).tolist()},
            "covariance: .*not positive semi-definite",
        ),
        (lambda c: {"covariance": c["covariance"][1:]}, "expected 13 rows of 13"),
        (lambda c: {"covariance": (4 * np.array(c["covariance"])).tolist()}, "but parameters.K11.u is"),
        (lambda c: {"draws": c["draws"][:-9]}, "draws: expected rows"),
        (lambda c: {"draws": [[0.0] * 13] * 5}, "200 to 100000 draws"),
        (lambda c: {"parameters": c["parameters"] | {"k1": {"value": 1e-3}}}, "folds the image"),
        (lambda c: {"parameters": c["parameters"] | {"k3": {"value": 0}}}, "unknown parameter 'k3'"),
        (lambda c: {"parameters": {"K11": {"value": 1, "u": 1, "scale": 1}}}, "or scale, not both"),
        (lambda c: {"parameters": {"K11": {"value": 1, "distribution": "t", "dof": 2}}}, "above 2"),
    ],
)
def test_bad_cameras(scale, instrument, change, cause):
    with pytest.raises(InputError, match=cause):
        scale_task(scale, instrument | {"camera": instrument["camera"] | change(instrument["camera"])})


@pytest.mark.parametrize(("width", "blur"), [(1.5, 0.5), (2, 1.2), (3, 0.8), (5, 1.2), (12, 1.0)])
def test_u_holds_the_error_of_thin_marks_that_lie_along_the_pixels(tmp_path, width, blur):
    centres, fine = 30 + np.arange(13) * (40 + 1 / 13), (np.arange(540 * 8) + 0.5) / 8 - 0.5
    dark = sum(ndtr((fine - c + width / 2) / blur) - ndtr((fine - c - width / 2) / blur) for c in centres)
    grey = (
        54_000 - 46_000 * dark.reshape(-1, 8).mean(axis=1) + np.random.default_rng(1).normal(0, 60, (60, 540))
    )
    PIL.Image.fromarray(grey.astype(np.uint16)).save(tmp_path / "thin.png")
    task = probecast.make_task(
        instrument={**IDEAL, "camera": {**IDEAL["camera"], "size": [540, 60]}},
        features={"scale": {"shape": "line-scale", "images": [tmp_path / "thin.png"]}},
        characteristics={
            f"d{i}": {"type": "line-distance", "feature": "scale", "lines": [i, (i + 4) % 13]}
            for i in range(13)
        },
    )
    found = list(probecast.evaluate(task, method="linear").characteristics.values())
    truth = np.abs(centres - np.roll(centres, -4)) / 1000
    scores = [(estimate.value - true) / estimate.u for estimate, true in zip(found, truth, strict=True)]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 2
    assert ("edge.sampling" in found[0].budget) == (width < 12)


def test_the_report_draws_the_centre_lines_of_the_two_marks(scale, instrument):
    task = scale_task(scale, instrument)
    figure = deviations_figure(probecast.evaluate(task, runs=10).characteristics["d"].deviations)
    drawn = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines[1:]}
    assert list(drawn) == ["mark 0", "mark 4"]
    assert all(0 < np.abs(micrometres).max() < 0.1 for micrometres in drawn.values())


@pytest.mark.parametrize(("width", "blur"), [(3, 2.0), (5, 2.0), (10, 1.5), (25, 1.2)])
def test_a_pitch_scatters_as_edge_noise_says(tmp_path, width, blur):
    """Narrow marks have no level floor, and their two edges share its pixels."""
    rng, columns = np.random.default_rng(2), np.arange(1260.0)
    across = columns % 60 - 30
    grey = 54_000 - 46_000 * (ndtr((across + width / 2) / blur) - ndtr((across - width / 2) / blur))
    pairs = {f"d{i}": {"type": "line-distance", "feature": "s", "lines": [i, i + 1]} for i in range(0, 20, 2)}
    images = [Image(rng.normal(grey, 500, (60, 1260)).round(), np.zeros((60, 1260), bool)) for _ in range(25)]
    task = probecast.make_task(
        instrument={**IDEAL, "camera": {**IDEAL["camera"], "size": [1260, 60]}},
        features={"s": {"shape": "line-scale", "images": saved(tmp_path, images[0])}},
        characteristics=pairs,
    )
    found = probecast.evaluate(task, method="linear").characteristics.values()
    outline = find_marks(images[0], Box.around(images[0]))
    centres = follow(outline, images[0], images[1:]).points[..., 0].reshape(25, 21, -1).mean(axis=2)
    scores = (np.diff(centres)[:, ::2] - 60) / [1e3 * estimate.budget["edge.noise"] for estimate in found]
    assert np.std(scores) == pytest.approx(1, abs=4 / np.sqrt(2 * scores.size))
