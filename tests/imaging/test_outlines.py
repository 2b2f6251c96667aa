from dataclasses import replace

import numpy as np
import pytest
from support.images import PLAIN, photograph

from probecast.errors import InputError
from probecast.examples.synthetic_images import (
    disc,
    expose,
    inverse,
    line_scale,
    placed,
    rectangle,
    transmission,
    union,
)
from probecast.imaging.camera import Camera
from probecast.imaging.contours import find_circle, find_line
from probecast.imaging.image import Box, Image
from probecast.imaging.marks import find_marks
from probecast.imaging.outline import follow

PLACES = np.array([-0.0803, -0.0399, 0.0002, 0.04045, 0.0807])
CAMERA = Camera.ideal(1e-3, PLAIN.size)


def mark_centres(image):
    outline = find_marks(image, Box.around(image))
    points = follow(outline, image, []).points[0] @ [1, 1j]
    return outline, np.array([points[outline.marks == k].mean() for k in np.unique(outline.marks)])


@pytest.mark.parametrize("degrees", [0, 2, -17, 40, 90])
@pytest.mark.parametrize("bright", [False, True])
@pytest.mark.parametrize("alignment", [0, 0.05])
def test_marks_at_any_angle_and_polarity(degrees, bright, alignment):
    scene = placed(line_scale(PLACES, length=0.12, alignment=alignment), 0.003j, degrees)
    outline, centres = mark_centres(photograph(inverse(scene) if bright else scene, PLAIN, noise=0.005))
    expected = np.diff(PLACES)[:: -1 if degrees == 90 else 1] * 1e3  # a vertical scale counts from the top
    assert np.abs(np.diff(centres)) == pytest.approx(expected, abs=0.03)
    assert (outline.guides is not None) == bool(alignment)
    if alignment:
        assert (
            np.ptp(outline.segments.stations.reshape(-1, 2) @ [1, 1j] * np.exp(1j * np.radians(degrees))).imag
            < 45
        )


@pytest.mark.parametrize("phase", np.arange(5) / 5)
def test_an_edge_has_no_error_that_depends_on_its_place_in_the_pixel(phase):
    """Pixels that integrate a sharp step, in closed form."""
    row = 40 + 160 * np.clip(np.arange(60) + 0.5 - (30 + phase), 0, 1)
    image = Image(np.tile(row, (60, 1)).astype(np.float32), np.zeros((60, 60), bool))
    outline = find_line(image, Box.around(image), Camera.ideal(1, image.size))
    assert follow(outline, image, []).points[0, :, 0] == pytest.approx(30 + phase, abs=1e-3)


def test_pixel_noise_predicts_the_scatter_of_repeated_images():
    light, rng = transmission(line_scale(PLACES, length=0.12), PLAIN), np.random.default_rng(3)
    images = [expose(light, rng, noise=0.02) for _ in range(20)]
    outline = find_marks(images[0], Box.around(images[0]))
    series = follow(outline, images[0], images[1:])
    scatter = series.points[..., 0].var(axis=0, ddof=1).mean()
    assert np.sqrt((series.noise**2).mean() / scatter) == pytest.approx(1, abs=0.12)


def test_repeated_images_may_drift_but_not_show_another_view():
    scene = line_scale(PLACES, length=0.12)
    first, drifted = photograph(scene, PLAIN), photograph(placed(scene, 0.0073 + 0.009j), PLAIN, seed=1)
    outline = find_marks(first, Box.around(first))
    points = follow(outline, first, [drifted]).points
    assert (points[1] - points[0]).mean(axis=0) == pytest.approx([7.3, -9], abs=1.1)
    assert (points[1] - points[0])[:, 0].mean() == pytest.approx(7.3, abs=0.02)
    with pytest.raises(InputError, match="b.png: .*same view"):
        follow(outline, first, [replace(photograph(disc(0, 0.1), PLAIN), name="b.png")])


def test_form_is_followed_and_a_gap_is_said():
    def edge(scene, find, *side):
        image = photograph(scene, PLAIN)
        outline = find(image, Box.around(image), CAMERA, *side)
        return CAMERA.to_world(follow(outline, image, []).points[0]) @ [1, 1j], outline.warnings

    points, warnings = edge(lambda z: np.abs(z) - 0.1 - 0.004 * np.cos(3 * np.angle(z)), find_circle, None)
    assert (np.ptp(np.abs(points)), warnings) == (pytest.approx(0.008, abs=2e-4), ())
    points, warnings = edge(lambda z: z.imag - 0.25 * z.real**2, find_line)
    assert points.imag == pytest.approx(0.25 * points.real**2, abs=1e-4)
    assert (np.ptp(points.real) > 0.3, warnings) == (True, ())
    assert "not measured" in edge(union(disc(0, 0.2), disc(0.1, 0.04)), find_circle, None)[1][0]


def test_wide_marks_are_not_mistaken_for_their_gaps():
    _, centres = mark_centres(photograph(line_scale(PLACES, width=0.02, alignment=0), PLAIN))
    assert centres.real == pytest.approx(159.5 + PLACES * 1e3, abs=0.05)


def test_a_ring_needs_a_side():
    image = photograph(inverse(union(disc(0, 0.06), inverse(disc(0, 0.16)))), PLAIN)
    for side, radius in (("inner", 30), ("outer", 80)):
        assert 1 / abs(find_circle(image, Box.around(image), CAMERA, side).curvature) == pytest.approx(
            radius, abs=0.5
        )
    with pytest.raises(InputError, match="one circle within another"):
        find_circle(image, Box.around(image), CAMERA, None)


def test_an_ambiguous_region_is_refused():
    image = photograph(union(disc(-0.08, 0.05), disc(0, 0.04), rectangle(0.1, 0.04, 1)), PLAIN)
    with pytest.raises(InputError, match="more than one circle"):
        find_circle(image, Box.around(image), CAMERA, None)
    with pytest.raises(InputError, match="more than one straight edge"):
        find_line(image, Box((200, 320), (0, 240)), CAMERA)
    with pytest.raises(InputError, match="no circle found"):
        find_circle(image, Box((200, 320), (0, 240)), CAMERA, None)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_nothing_is_found_in_an_empty_field(noise):
    image = photograph(disc(5, 0.1), PLAIN, noise=noise)
    with pytest.raises(InputError, match="no marks found"):
        find_marks(image, Box.around(image))
    with pytest.raises(InputError, match="no straight edge found"):
        find_line(image, Box.around(image), CAMERA)


def test_a_saturated_image_is_refused():
    with pytest.raises(InputError, match="saturated"):
        mark_centres(photograph(line_scale(PLACES, length=0.12), PLAIN, level=1.3))
