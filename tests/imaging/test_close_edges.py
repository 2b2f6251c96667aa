"""Edges within each other's blur, against rendered truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special
from support.optical_trials import judged
from support.optics import PIXEL, Optics, bars, both, dot

import probecast
from probecast.files import MemoryFile
from probecast.formats.images import image_file
from probecast.imaging import residuals, spreads
from probecast.imaging.blur import BlurModel, Steps

PLACES = (np.arange(7) - 3) * 13.7
SCALE = {"shape": "line-scale"}


def distance(first, last):
    return {"type": "line-distance", "feature": "s", "lines": [first, last]}


def measure(optics, scenes, features, asked):
    rng = np.random.default_rng(5)
    files = [optics.photograph(scene, rng).getvalue() for scene in scenes]
    images = [MemoryFile(f"{number}.img", data) for number, data in enumerate(files)]
    return judged(
        optics.instrument(), {name: {**keys, "images": images} for name, keys in features.items()}, asked
    )


def assert_true(found, **largest_U):
    """Each error is within three standard uncertainties, and each U within its limit."""
    for name, (error, expanded, _) in found.items():
        assert abs(error) < 1.5 * expanded, name
        assert expanded < largest_U[name], name


@pytest.mark.parametrize("spread", [0, 5, 7])
def test_a_blurred_disc_against_its_integral(spread):
    sigma, radius, shares = 1.3, 2.1, np.eye(8)[spread]
    size = sigma * {0: 1, 5: 3, 7: 2}[spread]

    def outside(r):
        """Each ring of the point spread, times its share outside the disc."""

        def ring(s):
            weight = 2 * s / size**2 if spread == 7 else s / size**2 * np.exp(-((s / size) ** 2) / 2)
            return weight * (1 - np.arccos(np.clip((r * r + s * s - radius**2) / (2 * r * s), -1, 1)) / np.pi)

        return integrate.quad(ring, 0, size if spread == 7 else 8 * size, limit=200)[0]

    radii = np.array([0.3, 1.5, 2.4, 4.0])
    found = spreads.circular(radii, np.array([radius]), np.ones(1), sigma, shares).rise[:, 0]
    assert found == pytest.approx([outside(r) for r in radii], abs=1e-5)


def test_a_straight_edge_against_the_closed_form():
    across = np.linspace(-9, 9, 41)
    found = spreads.straight(across, np.array([0.37]), np.ones(1), 1.7, np.eye(8)[0])
    assert found.rise[:, 0] == pytest.approx(special.ndtr((across - 0.37) / 1.7), abs=2e-5)


@pytest.mark.parametrize(("is_radial", "dark"), [(False, True), (False, False), (True, True)])
def test_the_derivatives_against_differences(is_radial, dark):
    entering, own = np.array([[1, 0, 1], [1, 1, 0]], dtype=bool)
    steps = Steps(np.array([6.0, 9.0, 15.0]), entering, own, dark, 1.2, is_radial)
    model = BlurModel(steps, np.arange(0.55, 20, 0.5), seen_contrast=100.0, light_degree=1)
    others = np.linspace(0.1, 0.9, model.first_place - 10)
    values = np.array([1.2, 0.3, *np.linspace(-0.1, 0.2, 7), 200, *others, *steps.places])
    expected = [
        (model(values + step)[0] - model(values - step)[0]) / 2e-3 for step in 1e-3 * np.eye(len(values))
    ]
    assert model(values)[1] == pytest.approx(np.transpose(expected), abs=0.5)


@pytest.mark.parametrize("degrees", [1, 30, 90])
def test_end_marks_are_not_pushed_outwards(degrees):
    """The area under the profile puts 0.1 px into this length."""
    found = measure(
        Optics((176, 176), 2.3, noise=2),
        [bars(PLACES, 5.5, 90, degrees)],
        {"s": SCALE},
        {"ends": (distance(0, 6), 82.2), "width": ({"type": "line-width", "feature": "s", "line": 0}, 5.5)},
    )
    assert_true(found, ends=0.055, width=2)  # so that an error of 0.1 px fails


def test_marks_that_the_region_or_the_border_leaves_out_still_blur_their_neighbours():
    scene, optics = bars((np.arange(21) - 10) * 13.7 + 3, 6, 200), Optics((150, 80), 3.4, noise=2)
    for region in ({}, {"columns": [42, 112]}):
        found = measure(optics, [scene], {"s": SCALE | {"region": region}}, {"pitch": (distance(0, 1), 13.7)})
        assert_true(found, pitch=0.1)


def test_blurred_marks_between_alignment_lines_in_images_that_drift():
    scene = both(bars(PLACES, 5, 130), bars([-35, 35], 4, 400, 90))
    drifted = [lambda z, drift=drift: scene(z - drift) for drift in (0, 2.4 + 1j, -1.7 - 2j)]
    found = measure(Optics((160, 150), 3.4, noise=2), drifted, {"s": SCALE}, {"ends": (distance(0, 6), 82.2)})
    assert_true(found, ends=0.1)


@pytest.mark.parametrize(("width", "largest_U"), [(8, 0.15), (4, 0.8)])
def test_a_narrow_line_as_two_edges(width, largest_U):
    def edge(columns):
        return {"shape": "line", "region": {"columns": columns, "rows": [15, 75]}}

    found = measure(
        Optics((100, 90), 1.2),
        [bars([0.3], width, 300)],
        {"a": edge([37, 49]), "b": edge([50, 62])},
        {"width": ({"type": "width", "features": ["a", "b"]}, width)},
    )
    assert_true(found, width=largest_U)


def test_an_edge_beside_a_step_of_another_height():
    """Black, then grey for 5 px, then white."""
    optics = Optics((100, 90), 1.2, noise=2)

    class Steps(Optics):
        def light(self, scene):
            return 0.7 * optics.light(lambda z: z.real - 0.3) + 0.3 * optics.light(lambda z: z.real - 5.3)

    found = measure(
        Steps(optics.size, optics.blur, noise=2),
        [None],
        {"a": {"shape": "line", "region": {"columns": [38, 52], "rows": [15, 75]}}},
        {"x": ({"type": "coordinate", "axis": "x", "feature": "a"}, 0.3)},
    )
    assert_true(found, x=0.4)


def test_both_circles_of_a_thin_ring():
    found = measure(
        Optics((110, 110), 1.2, noise=2),
        [lambda z: np.abs(np.abs(z - 0.3j) - 30) - 2.5],
        {side: {"shape": "circle", "side": side} for side in ("inner", "outer")},
        {
            side: ({"type": "diameter", "feature": side}, size)
            for side, size in (("inner", 55), ("outer", 65))
        },
    )
    assert_true(found, inner=0.6, outer=0.6)


@pytest.mark.parametrize(("diameter", "largest_U"), [(3, 1.0), (6, 0.4), (14, 0.15)])
def test_a_small_dot(diameter, largest_U):
    found = measure(
        Optics((64, 64), 1.0, noise=2),
        [dot(2.3 - 1.6j, diameter)],
        {"dot": {"shape": "circle"}},
        {
            "size": ({"type": "diameter", "feature": "dot"}, diameter),
            "y": ({"type": "coordinate", "axis": "y", "feature": "dot"}, -1.6),
        },
    )
    assert_true(found, size=largest_U, y=0.1)


def test_a_halo_draws_a_circle_in_further_than_a_gaussian_does():
    optics = replace(Optics((150, 150), 2.0, "halo"), noise=0.5)
    found = measure(
        optics, [dot(0, 50)], {"c": {"shape": "circle"}}, {"d": ({"type": "diameter", "feature": "c"}, 50)}
    )
    assert abs(found["d"][0]) < 0.04  # the Gaussian's correction leaves 0.12 px


def test_residuals_give_the_variance_of_a_mean_of_correlated_points_and_leave_out_lobes():
    rng, angles = np.random.default_rng(0), np.arange(100) * 2 * np.pi / 100
    stated = []
    for _ in range(200):
        white = rng.normal(0, 0.05, 100)
        radii = 60 + 3 * np.cos(3 * angles + 1) + (white + np.roll(white, 1)) / 2
        points = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        stated.append(residuals.of_contour(points, is_round=True).variance[0])
    # The points' own variance is half of this, but their mean scatters as that of the white ones does.
    assert np.mean(stated) == pytest.approx(0.05**2, rel=0.15)


@pytest.mark.parametrize("fault", ["pale mark", "glare", "ramp"])
def test_marks_of_unequal_contrast_keep_their_widths_and_places(fault):
    optics, places = Optics((160, 100), 1.5, dark=0.17), (np.arange(7) - 3) * 20.0 + 0.3
    every, middle = (1 - optics.light(bars(own, 6, 200, degrees=1)) for own in (places, places[3:4]))
    x = np.arange(160) - 80
    added = {"pale mark": 35 * middle, "glare": 30 * np.exp(-((x / 30) ** 2)), "ramp": 30 * (x / 160 + 0.5)}[
        fault
    ]
    grey = 205 * (1 - 0.83 * every) + added + np.random.default_rng(1).normal(0, 1, every.shape)
    task = probecast.make_task(
        instrument=optics.instrument(),
        features={"s": SCALE | {"images": [image_file(np.rint(grey).astype(np.uint8))]}},
        characteristics={"t": {"type": "line-table", "feature": "s"}},
    )
    for name, found in probecast.evaluate(task, method="linear").characteristics.items():
        if "position" not in name:
            error = found.value / PIXEL - (6 if "width" in name else 20)
            assert abs(error) < min(1.5 * found.U / PIXEL, 0.15), name
