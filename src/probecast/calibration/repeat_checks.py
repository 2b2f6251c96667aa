"""Whether repeated scans show one place. If they do not, roughness enters their difference and passes for noise."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from probecast.arrays import Floats
from probecast.messages import Message, warning
from probecast.topography.grids import Raster

# Two scans are misaligned if they match better at another lag than at zero, by this many standard deviations of
# the match over all lags.
_MISALIGNED = 10
# Or if a displacement explains more than this share of the variance of their difference, or of its slopes.
_EXPLAINED_OF_HEIGHTS, _EXPLAINED_OF_SLOPES = 0.5, 0.2
_FEWEST_COMPARED = 400  # points; with fewer, chance explains as much
_UNRELATED = 0.2  # the correlation of two scans below which they have nothing in common
_SMOOTH = 0.6  # the correlation of neighbouring pixels above which heights look like a texture


def misalignments(names: Sequence[str], layers: Floats, raster: Raster) -> list[Message]:
    """A warning for each of the levelled scans `layers` (k, n) that is displaced against the first."""
    first, *others = (_image(layer, raster) for layer in layers)
    warnings = []
    for name, other in zip(names[1:], others, strict=True):
        if (shift := _whole_shift(first, other) or _small_shift(first, other)) is not None:
            warnings.append(
                warning(
                    "scans-misaligned",
                    f"{name} is shifted against {names[0]} by {shift} pixels, so roughness enters their difference "
                    "and the noise is overstated. No result is corrected for such noise; repeat the scans without "
                    "moving the stage",
                )
            )
    return warnings


def unrelated(names: Sequence[str], layers: Floats, raster: Raster) -> list[Message]:
    """A warning if smooth scans have nothing in common. The data alone cannot tell whether that is all noise."""
    image, deviations = _image(layers[0], raster), layers.std(axis=1)
    neighbours = min(float(np.nanmean(np.diff(image, axis=axis) ** 2)) for axis in (0, 1))
    if not deviations.min() > 0 or not neighbours < 2 * (1 - _SMOOTH) * deviations[0] ** 2:
        return []
    correlations = layers[1:] @ layers[0] / (layers.shape[1] * deviations[1:] * deviations[0])
    if correlations.min() >= _UNRELATED:
        return []
    return [
        warning(
            "scans-unrelated",
            f"{names[1 + int(correlations.argmin())]} and {names[0]} have no heights in common, so all that they "
            "show is taken for noise. That is right only for a sample that is far smoother than the noise; "
            "if they show different places, calibrate from one of them",
        )
    ]


def _image(layer: Floats, raster: Raster) -> Floats:
    image = np.full(math.prod(raster.size), np.nan)
    image[raster.cells] = layer
    return image.reshape(raster.size)


def _whole_shift(first: Floats, other: Floats) -> str | None:
    """The peak of the cross-correlation of the slopes, which is sharper than that of the heights, if it is off zero."""
    torus = [fft.next_fast_len(count + 1, real=True) for count in first.shape]

    along_y, along_x = (
        fft.rfft2(np.nan_to_num(np.diff(other, axis=axis)), torus)
        * fft.rfft2(np.nan_to_num(np.diff(first, axis=axis)), torus).conj()
        for axis in (0, 1)
    )
    match = fft.irfft2(along_y + along_x, torus)
    peak = np.unravel_index(np.argmax(match), match.shape)
    if not match[peak] - match[0, 0] > _MISALIGNED * match.std():
        return None
    y, x = ((int(at) + count // 2) % count - count // 2 for at, count in zip(peak, torus, strict=True))
    return f"({x}, {y})"


def _small_shift(first: Floats, other: Floats) -> str | None:
    """A shift δ that is short against the texture makes the difference -δ · ∇ of the mean, so it is a regression.

    Noise cannot mimic it, since the sum and the difference of two like noises are uncorrelated.
    """
    if min(first.shape) < 4:
        return None
    down, across = np.gradient((first + other) / 2)
    images = np.array([first - other, across, down], np.float32)
    of_slopes = np.hstack([np.diff(images, axis=axis).reshape(3, -1) for axis in (1, 2)])
    for rows, least in ((of_slopes, _EXPLAINED_OF_SLOPES), (images.reshape(3, -1), _EXPLAINED_OF_HEIGHTS)):
        known = rows[:, np.isfinite(rows).all(axis=0)]
        if known.shape[1] < _FEWEST_COMPARED:
            continue
        covariance = np.cov(known)
        shift = np.linalg.lstsq(covariance[1:, 1:], covariance[1:, 0])[0]
        if shift @ covariance[1:, 0] > least * covariance[0, 0]:
            return f"about ({shift[0]:z.1f}, {shift[1]:z.1f})"
    return None
