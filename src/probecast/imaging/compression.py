"""What JPEG would have done to an image, had its blocks of 8 × 8 pixels lain elsewhere.

JPEG rounds each block's cosine transform. Along an edge that follows the blocks it rounds the same way all along,
so that neither the edge's residuals nor repeated images show the error. Other places of the blocks do.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from probecast.arrays import Floats
from probecast.imaging.image import Image

_BLOCK = 8
_MARGIN = 64  # px around the edges, beyond which nothing is changed
# Each other place along the columns and along the rows occurs once.
SHIFTS = tuple((shift, 3 * shift % _BLOCK) for shift in range(1, _BLOCK))


def recompressed(image: Image, steps: Floats, points: Floats) -> Iterator[Image]:
    """The image, compressed again around `points` (n, 2) with the rounding `steps` (8, 8), for each of SHIFTS."""
    left, top = np.maximum(points.min(axis=0) - _MARGIN, 0).astype(int) // _BLOCK * _BLOCK
    right, bottom = (points.max(axis=0) + _MARGIN).astype(int)
    part = image.pixels[top:bottom, left:right]
    height, width = part.shape
    for across, down in SHIFTS:
        padding = ((down, -(height + down) % _BLOCK), (across, -(width + across) % _BLOCK))
        padded = np.pad(part, padding, mode="edge")
        blocks = padded.reshape(len(padded) // _BLOCK, _BLOCK, -1, _BLOCK)
        terms = fft.dctn(blocks, axes=(1, 3), norm="ortho")
        rounded = np.rint(terms / steps[:, None]) * steps[:, None]
        restored = fft.idctn(rounded, axes=(1, 3), norm="ortho").reshape(padded.shape)
        pixels = image.pixels.copy()
        pixels[top:bottom, left:right] = np.rint(restored[down : down + height, across : across + width])
        yield replace(image, pixels=pixels)
