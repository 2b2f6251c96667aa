"""A dot or a pinhole that is too small for its edge pixels to give a circle."""

import numpy as np
from scipy import ndimage

from probecast.imaging.edges import Segments
from probecast.imaging.image import Box, Image, pixel_noise
from probecast.imaging.outline import Outline

_LARGEST_RADIUS = 8.0  # px, as it appears; a larger one is found by its edge
_SMOOTHING = 0.8  # px
_NOISE_FLOOR = 6  # pixel noises by which it stands out at least
_MOST_OVAL = 0.3  # the difference of its principal second moments over their sum
_FEWEST_SEGMENTS, _STATIONS = 12, 3


def find_spot(image: Image, box: Box) -> Outline | None:
    """The outline of the small round spot in `box`, if that is all that stands out from the ground there."""
    pixels = image.pixels[box.slices]
    smooth = ndimage.gaussian_filter(pixels, _SMOOTHING)
    depth = smooth - np.median(smooth)
    is_dark = -depth.min() > depth.max()
    depth = -depth if is_dark else depth
    if depth.max() < _NOISE_FLOOR * pixel_noise(pixels, image.step):
        return None
    stands_out = np.abs(depth) > depth.max() / 2
    rows, columns = np.nonzero(stands_out)
    radius = float(np.sqrt(len(rows) / np.pi))
    is_cut = stands_out[[0, -1]].any() or stands_out[:, [0, -1]].any()
    if radius > _LARGEST_RADIUS or is_cut or ndimage.label(stands_out)[1] > 1:
        return None
    places, weights = columns + 1j * rows, depth[rows, columns] - depth.max() / 2
    centre = np.average(places, weights=weights)
    arms = places - centre
    # A pixel's own width adds 1/6 to the second moment. A disc's is half its radius squared, and a ring's more.
    moment = np.mean(np.abs(arms) ** 2) + 1 / 6
    if abs(np.mean(arms**2)) > _MOST_OVAL * moment or moment > 0.6 * radius**2 + 0.2:
        return None
    count = max(_FEWEST_SEGMENTS, round(2 * np.pi * radius / _STATIONS)) * _STATIONS
    angles = (np.arange(count).reshape(-1, _STATIONS) + 0.5) * 2 * np.pi / count
    outward = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    sign = 1 if is_dark else -1
    stations = box.corner + np.array([centre.real, centre.imag]) + radius * outward
    return Outline(Segments(stations, sign * outward), room=radius, light_degree=1, curvature=sign / radius)
