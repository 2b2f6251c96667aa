"""A grey image, and what every search in one needs.

A point in an image is (column, row), in pixels from the middle of the first pixel.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError

MAD_TO_SIGMA = 1.4826  # a normal distribution's standard deviation over its median absolute deviation
MOST_CLIPPED = 0.25  # of the pixels on the edges' bright side
_GROUND = 24  # px around a dot in which the noise is read
_NOISE_ROWS = 200  # about as many are enough to estimate the noise from


@dataclass(frozen=True)
class Image:
    pixels: Floats  # (rows, columns), in the file's own grey values
    clipped: Mask  # pixels at the sensor's full scale
    step: float = 1.0  # between neighbouring grey values
    name: str = ""
    lossy: bool = False  # compressed as a JPEG
    rounding: Floats | None = None  # (8, 8): the steps of that compression, if the file tells them
    notes: tuple[str, ...] = ()  # how the file was read, where there was a choice

    @property
    def size(self) -> tuple[int, int]:
        """Columns and rows."""
        return self.pixels.shape[1], self.pixels.shape[0]

    def holds(self, points: Floats, margin: float = 0.0) -> Mask:
        """Whether each of `points` (..., 2) lies at least `margin` inside the outermost pixels' middles."""
        return np.asarray(((points >= margin) & (points <= np.array(self.size) - 1 - margin)).all(axis=-1))

    def nothing_found(self, message: str) -> InputError:
        """The error for a search that failed, which blames the exposure where that is the likely cause."""
        share = float(self.clipped.mean())
        return saturated(share, "its pixels") if share > MOST_CLIPPED else InputError(message)


def saturated(share: float, where: str) -> InputError:
    """The error for an image in which this `share` of the pixels named by `where` is clipped."""
    return InputError(
        f"the image is saturated: {share:.0%} of {where} are at full scale, which moves the edges; "
        "lower the light or the exposure"
    )


def sample(values: Floats | Integers, points: Floats, order: Literal[0, 1] = 1) -> Floats:
    """The values at `points` (..., 2): bilinear, or the nearest pixel's for order 0.

    Beyond the border, they are the border's.
    """
    from scipy import ndimage  # slow to import, and every job loads this file

    rows_first = [points[..., 1], points[..., 0]]
    return ndimage.map_coordinates(values, rows_first, order=order, mode="nearest", output=np.float64)


def pixel_noise(pixels: Floats, step: float) -> float:
    """A rough standard deviation of one pixel, for telling edges from noise.

    A second difference removes a slope, and has six times a pixel's variance. Its median ignores the edges. The result
    is no less than the rounding to grey values that are `step` apart.
    """
    rows = pixels[:: max(1, len(pixels) // _NOISE_ROWS)]
    curvature = rows[:, :-4] - 2 * rows[:, 2:-2] + rows[:, 4:]
    floor = max(step / np.sqrt(12), 1e-6 * float(np.abs(rows).max()), 1e-30)
    return max(MAD_TO_SIGMA * float(np.median(np.abs(curvature))) / np.sqrt(6), floor)


def noise_around(image: Image, centre: Floats, radius: float, scale: float) -> float:
    """The standard deviation of white pixel noise that would explain the ground's scatter beyond `radius`.

    It is read from the gradient after a Gaussian of `scale` px, so that noise which neighbours share counts.
    """
    from scipy import ndimage  # slow to import, and every job loads this file

    clear = radius + 3 * scale
    half = int(clear + max(_GROUND, 6 * scale))
    left, top = np.maximum(np.rint(centre).astype(int) - half, 0)
    pixels = image.pixels[top : top + 2 * half + 1, left : left + 2 * half + 1]
    rows, columns = np.indices(pixels.shape)
    distances = np.hypot(columns + left - centre[0], rows + top - centre[1])
    ground = distances >= min(clear, np.quantile(distances, 0.75))
    slopes = [ndimage.gaussian_filter(pixels, scale, order=order)[ground] for order in ((0, 1), (1, 0))]
    scatter = MAD_TO_SIGMA * float(np.median(np.abs([own - np.median(own) for own in slopes])))
    # That filter leaves white noise a variance of 1 / (8π scale⁴).
    return max(scatter * float(np.sqrt(8 * np.pi)) * scale**2, pixel_noise(pixels, image.step))


def runs_of(mask: Mask) -> Integers:
    """The start and the end (one past) of each run of true values, as (n, 2)."""
    return np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0)).reshape(-1, 2)


@dataclass(frozen=True)
class Box:
    """A region of an image, from its first pixel to before its last."""

    columns: tuple[int, int]
    rows: tuple[int, int]

    @classmethod
    def around(cls, image: Image) -> "Box":
        return cls((0, image.size[0]), (0, image.size[1]))

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(*self.rows), slice(*self.columns)

    @property
    def corner(self) -> Floats:
        """The first pixel, as (column, row)."""
        return np.array([self.columns[0], self.rows[0]], dtype=float)

    def holds(self, points: Floats) -> Mask:
        beyond = [self.columns[1], self.rows[1]]
        return np.asarray(((points >= self.corner) & (points < beyond)).all(axis=-1))
