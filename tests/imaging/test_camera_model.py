import numpy as np
import pytest

from probecast.imaging.camera import Camera

VALUES = np.array(
    [9.855e-4, 9.662e-7, -0.3161, -9.803e-4, 0.23576, 320.5, 240.49, 8e-8, 6e-13, 7e-6, -5e-6, 2e-6, 3e-6]
)
CAMERA = Camera(VALUES, (640, 480))
PIXELS = np.random.default_rng(0).uniform([0, 0], [640, 480], (20, 2))


def test_sensitivities_match_differences():
    for index, step in enumerate(np.diag(np.abs(VALUES) * 1e-4)):
        up, down = (Camera(VALUES + sign * step, CAMERA.size).to_world(PIXELS) for sign in (1, -1))
        assert CAMERA.sensitivities(PIXELS)[..., index] * step[index] == pytest.approx(
            (up - down) / 2, rel=1e-4, abs=1e-13
        )


def test_to_pixels_inverts_to_world():
    assert CAMERA.to_pixels(CAMERA.to_world(PIXELS), PIXELS + 15) == pytest.approx(PIXELS, abs=1e-9)


def test_the_published_offsets_put_the_origin_at_the_centre_of_distortion():
    assert CAMERA.to_world(VALUES[5:7]) == pytest.approx([0, 0], abs=2e-5)
