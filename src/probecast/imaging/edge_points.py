"""Edge points in millimetres, with what the optical CMM's sources need to know of them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, special

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.imaging import residuals
from probecast.imaging.camera import Camera
from probecast.imaging.edges import WIDTH_PER_SIGMA
from probecast.imaging.image import MAD_TO_SIGMA, Image
from probecast.imaging.outline import Outline, Series

_STRETCHES = 6  # into which a circle or line is divided, to compare repeated images
_PREVIEW_SIDE = 1000  # the most pixels along a side: a page's width at 150 dots an inch
_FEWEST_POINTS = 3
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
class Placing:
    """Where a camera's view lies on the part."""

    position: tuple[float, float] | None = None  # mm, of the stage; None if the task gives none
    rotation: float = 0.0  # of the camera's x axis from the stage's, anticlockwise

    def turned(self, vectors: Floats) -> Floats:
        """Vectors (..., 2) of the camera in the part's directions."""
        cos, sin = np.cos(self.rotation), np.sin(self.rotation)
        return np.asarray(vectors @ [[cos, sin], [-sin, cos]])

    @property
    def origin(self) -> Floats:
        return np.array(self.position or (0.0, 0.0))


@dataclass(frozen=True)
class Imaged:
    """A feature's n edge points in one view, each the mean over the repeated images.

    Errors are in px from dark to bright.
    """

    files: tuple[str, ...]  # the same for features that are measured in the same images
    preview: Preview  # of the first image
    placing: Placing
    points: Floats  # (n, 2), in mm on the part
    pixels: Floats  # (n, 2), in the first image
    steps: Floats  # (n, 2): one pixel from dark to bright, in mm
    noise: Floats  # (n,): the standard uncertainty that pixel noise gives a point in one image
    pair_correlation: Floats  # (n,): of that noise on the two edges of a mark; 0 without marks
    scatter: residuals.Scatter
    pull: float  # by which the edge was moved for its curvature
    blur_modes: Floats  # (k, n): what a fit of the blur leaves open
    compression_modes: Floats  # (k, n): JPEG's errors
    deviations: Floats  # (images, n): each image's edge minus the mean
    blur: float  # px: the standard deviation of a Gaussian blur that is as steep as the edges
    stretches: Integers  # (n,): points of one stretch of edge share a number
    marks: Integers | None  # (n,), for a line scale
    left_out: Floats  # (m, 2), in pixels
    guides: Floats | None  # (2, k, 2), in pixels: a scale's alignment lines
    strays: int  # points that were kept, though they stand out from their neighbours


def to_millimetres(
    files: tuple[str, ...],
    first: Image,
    outline: Outline,
    series: Series,
    *,
    camera: Camera,
    placing: Placing,
    threshold: float,
) -> Imaged:
    """The clean points of a series on the part, with the edges at this `threshold`. Too few are an InputError."""
    normals, blur = outline.segments.normal, series.width / WIDTH_PER_SIGMA
    pixels = series.points + blur * special.ndtri(threshold) * normals
    across = (pixels[0] * normals).sum(axis=1)
    if outline.marks is None:
        keep, stretches = series.found, np.arange(len(normals)) * _STRETCHES // len(normals)
        offsets = (across - (outline.segments.middle * normals).sum(axis=1))[keep]
        strays = int(_stray(offsets - ndimage.median_filter(offsets, 7, mode="mirror"), 0.3).sum())
    else:
        keep, strays = _clean_pairs(across, series.found, outline.marks), 0
        stretches = 2 * outline.marks + np.arange(len(normals)) % 2
    if keep.sum() < _FEWEST_POINTS:
        raise InputError("too little of the edge is clear in every image", file=first.name)
    world = placing.turned(camera.to_world(pixels[:, keep])) + placing.origin
    points = world.mean(axis=0)
    gradient = np.linalg.solve(camera.stretch(pixels[0, keep]).mT, normals[keep, :, None])[..., 0]
    gradient = placing.turned(gradient)
    undistorted = points * np.linalg.norm(gradient, axis=1).mean()  # in px
    if outline.marks is None:
        scatter = residuals.of_contour(undistorted, is_round=bool(outline.curvature))
    else:
        scatter = residuals.of_marks(undistorted, outline.marks[keep], are_cut=outline.is_cut)
    return Imaged(
        files=files,
        preview=preview_of(first),
        placing=placing,
        points=points,
        pixels=pixels[0, keep],
        steps=gradient / (gradient * gradient).sum(axis=1, keepdims=True),
        noise=series.noise[keep],
        pair_correlation=series.pair_correlation[keep],
        scatter=scatter,
        pull=series.pull,
        blur_modes=series.blur_modes[:, keep],
        compression_modes=series.compression_modes[:, keep],
        deviations=((world - points) * gradient).sum(axis=2),
        blur=blur,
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
