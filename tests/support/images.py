"""Small synthetic images, and the cameras that took them."""

from functools import cache

import numpy as np

from probecast.calibration.camera import calibrate_camera
from probecast.examples.synthetic_images import Lens, dot_grid, expose, placed, transmission

# Half the size of the default lens, with the same 3 px of distortion at the side.
LENS = Lens(size=(640, 480), radial=(8e-8, 5e-14), off_centre=(6.0, -4.0))
PLAIN = Lens(
    size=(320, 240),
    pixel=1e-3,
    aspect=1,
    skew=0,
    off_centre=(0, 0),
    radial=(0, 0),
    decentring=(0, 0),
    prism=(0, 0),
)
PITCH = 0.05


def photograph(scene, lens=LENS, seed=0, **exposure):
    return expose(transmission(scene, lens), np.random.default_rng(seed), **exposure)


@cache
def grid_image():
    return photograph(placed(dot_grid(PITCH, 0.025), 0.004 + 0.007j, 3))


@cache
def calibration(u_pitch=0.0):
    return calibrate_camera([grid_image()], PITCH, u_pitch, np.random.default_rng(0), draws=4000)


def length_errors(camera, lens=LENS):
    """The camera's error, in mm, on lengths across the field."""
    ends = (
        np.array(
            [
                [[0.1, 0.5], [0.9, 0.5]],
                [[0.5, 0.1], [0.5, 0.9]],
                [[0.1, 0.1], [0.9, 0.9]],
                [[0.2, 0.8], [0.4, 0.6]],
            ]
        )
        * lens.size
    )
    true = np.abs(np.diff(lens.sees(ends[..., 0], ends[..., 1]), axis=1))[:, 0]
    return np.linalg.norm(np.diff(camera.to_world(ends), axis=1), axis=2)[:, 0] - true
