"""Synthetic textures and noise that share no model and no code with probecast's fields. All are in mm."""

import numpy as np
from scipy import ndimage

PITCH = 0.002


def _unit(image):
    return (image - image.mean()) / image.std()


def _cut(make, rng, shape):
    """A corner of a larger image, so that it has neither a period nor a mean of exactly zero."""
    return _unit(make(rng.normal(size=(2 * shape[0], 2 * shape[1]))))[: shape[0], : shape[1]]


def blasted(rng, shape):
    """Isotropic, with two scales and a skew."""
    fine = _cut(lambda white: ndimage.uniform_filter(white, 3, mode="wrap"), rng, shape)
    craters = _cut(lambda white: -ndimage.gaussian_filter(1.0 * (white > 2.2), 4, mode="wrap"), rng, shape)
    return 1e-4 * (0.5 * fine + craters)


def ground(rng, shape, lay=80.0):
    """Scratches whose spectrum falls as a power, 25 times as long as they are wide, `lay` degrees from x."""

    def scratches(white):
        y, x = np.fft.fftfreq(white.shape[0])[:, None], np.fft.rfftfreq(white.shape[1])
        cosine, sine = np.cos(np.radians(lay)), np.sin(np.radians(lay))
        squares = (25 * (x * cosine + y * sine)) ** 2 + (y * cosine - x * sine) ** 2
        return np.fft.irfft2(np.fft.rfft2(white) * (1 + squares / 0.03**2) ** -0.9, white.shape)

    return 1e-4 * (_cut(scratches, rng, shape) + 0.15 * rng.normal(size=shape))


def turned(rng, shape):
    """The cusps of a round tool, 13 pixels apart along x, with a feed that wanders."""
    places = np.arange(shape[1]) / 13 + np.cumsum(rng.normal(0, 0.02, shape[1])) + rng.random()
    return 1e-4 * (_unit((places % 1 - 0.5) ** 2) + 0.2 * blasted(rng, shape) / 1e-4)


def line_noise(rng, shape):
    """An instrument's noise of 0.05 µm, of which half of the variance is an offset of each row."""
    pixels = _cut(lambda white: ndimage.uniform_filter(white, 2, mode="wrap"), rng, shape)
    return 5e-5 * (pixels + rng.normal(size=(shape[0], 1))) / np.sqrt(2)


def points_of(heights):
    """The points (n, 3) of a height map, without the missing ones."""
    y, x = PITCH * np.indices(heights.shape)
    points = np.column_stack([x.ravel(), y.ravel(), heights.ravel()])
    return points[np.isfinite(points[:, 2])]


CAP_RADIUS, CAP_PIXELS = 0.125, 95


def cap_shape():
    """The heights of a ball's cap up to a slope of 50°, and the tangent of that slope."""
    y, x = PITCH * (np.indices((CAP_PIXELS, CAP_PIXELS)) - CAP_PIXELS // 2)
    distance = np.hypot(x, y)
    heights = np.sqrt(
        np.where(distance < CAP_RADIUS * np.sin(np.radians(50)), CAP_RADIUS**2 - distance**2, np.nan)
    )
    return heights, distance / heights


def cap(rng):
    """A scan of it, whose noise of 0.03 µm grows as 1 + 5 tan² of the slope."""
    heights, tangents = cap_shape()
    noise = _cut(lambda white: ndimage.uniform_filter(white, 4, mode="wrap"), rng, heights.shape)
    return points_of(heights + 3e-5 * (1 + 5 * tangents**2) * noise)


WIRE_RADIUS = 0.06


def wire(rng, noise, roughness):
    """A scan of a wire's top, with noise along z and roughness along the normal, both of these sizes."""
    across = PITCH * (np.arange(51)[:, None] - 25) + np.zeros(80)
    rough, noisy = (_cut(lambda white: ndimage.uniform_filter(white, 3), rng, across.shape) for _ in range(2))
    return points_of(np.sqrt((WIRE_RADIUS + roughness * rough) ** 2 - across**2) + noise * noisy)
