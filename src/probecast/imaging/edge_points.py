"""Edge points in millimetres, with what the optical CMM's sources need to know of them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, special

from probecast.arrays import Floats, Integers, Mask
from probecast.imaging.camera import Camera
from probecast.imaging.edges import WIDTH_PER_SIGMA
from probecast.imaging.image import MAD_TO_SIGMA, Image
from probecast.imaging.outline import Outline, Series

_STRETCHES = 6  # into which a circle or line is divided, to compare repeated images
_PREVIEW_SIDE = 1000  # the most pixels along a side: a page's width at 150 dots an inch
_STRAY = 6.0  # robust standard deviations


@dataclass(frozen=True)
class Preview:
    """An image with blocks of pixels averaged, which is small enough to keep in a result."""

    name: str
    grey: Floats  # (rows, columns)
    step: int  # the pixels along a block's side


def preview_of(image: Image) -> Preview:
    rows, columns = image.pixels.shape
    step = math.ceil(max(rows, columns) / _PREVIEW_SIDE)
    height, width = max(rows // step, 1), max(columns // step, 1)
    blocks = image.pixels[: height * step, : width * step].reshape(height, -1, width, min(step, columns))
    return Preview(Path(image.name).name, blocks.mean(axis=(1, 3)), step)


@dataclass(frozen=True)
class Imaged:
    """A feature's n edge points, each the mean over the repeated images."""

    files: tuple[str, ...]  # the same for features that are measured in the same images
    preview: Preview  # of the first image
    points: Floats  # (n, 2), in mm
    pixels: Floats  # (n, 2), in the first image
    steps: Floats  # (n, 2): one pixel from dark to bright, in mm
    noise: Floats  # (n,): the standard uncertainty in px that pixel noise gives a point in one image
    centre_ratio: float  # of a mark's centre's noise to that from independent edges; 1 without marks
    deviations: Floats  # (images, n): each image's edge minus the mean, in px
    width: float  # px by which the edges move per unit of threshold
    stretches: Integers  # (n,): points of one stretch of edge share a number
    marks: Integers | None  # (n,), for a line scale
    left_out: Floats  # (m, 2), in pixels
    guides: Floats | None  # (2, k, 2), in pixels: a scale's alignment lines
    strays: int  # points that were kept, though they stand out from their neighbours


def to_millimetres(
    files: tuple[str, ...], first: Image, outline: Outline, series: Series, camera: Camera, threshold: float
) -> Imaged:
    normals, sigma = outline.segments.normal, series.width / WIDTH_PER_SIGMA
    # Blur draws a curved edge towards its centre, by half its variance times the curvature.
    shift = sigma * special.ndtri(threshold) + sigma**2 * outline.curvature / 2
    pixels = series.points + shift * normals
    across = (pixels[0] * normals).sum(axis=1)
    if outline.marks is None:
        keep, stretches = series.found, np.arange(len(normals)) * _STRETCHES // len(normals)
        offsets = (across - (outline.segments.middle * normals).sum(axis=1))[keep]
        strays = int(_stray(offsets - ndimage.median_filter(offsets, 7, mode="mirror"), 0.3).sum())
    else:
        keep, strays = _clean_pairs(across, series.found, outline.marks), 0
        stretches = 2 * outline.marks + np.arange(len(normals)) % 2
    world = camera.to_world(pixels[:, keep])
    gradient = np.linalg.solve(camera.stretch(pixels[0, keep]).mT, normals[keep, :, None])[..., 0]
    return Imaged(
        files=files,
        preview=preview_of(first),
        points=world.mean(axis=0),
        pixels=pixels[0, keep],
        steps=gradient / (gradient * gradient).sum(axis=1, keepdims=True),
        noise=series.noise[keep],
        centre_ratio=series.centre_ratio,
        deviations=((world - world.mean(axis=0)) * gradient).sum(axis=2),
        width=series.width,
        stretches=stretches[keep],
        marks=None if outline.marks is None else outline.marks[keep],
        left_out=outline.segments.middle[~keep],
        guides=outline.guides.stations if outline.guides else None,
        strays=strays,
    )


def _clean_pairs(across: Floats, found: Mask, marks: Integers) -> Mask:
    """Both edges of a mark count, or neither. Dust on one shows as a change of the mark's width."""
    shape = (marks[-1] + 1, -1)
    both = (found[::2] & found[1::2]).reshape(shape)
    widths = (across[::2] + across[1::2]).reshape(shape)
    usual = np.array([np.median(own[ok]) if ok.any() else 0.0 for own, ok in zip(widths, both, strict=True)])
    if both.any():
        both[both] = ~_stray((widths - usual[:, None])[both], 0.15)
    return np.repeat(both.ravel(), 2)


def _stray(differences: Floats, least: float) -> Mask:
    sizes = np.abs(differences)
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 0.0  # a median's own sample differs by zero
    return np.asarray(sizes > max(_STRAY * MAD_TO_SIGMA * usual, least))
