"""Scans and images as a result keeps them: small enough to save, and ready to be drawn."""

import base64
import binascii
import math
import zlib
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.results.header import Record, listed
from probecast.topography.grids import Raster

MOST_PIXELS_ACROSS = 400
MOST_DOTS = 20_000

_MISSING = 255  # the level of a pixel that has no value; all others are 0 to 254
_LARGEST_SIDE = 4000
_SHOWN_PERCENTILE = 99.8  # a few spikes must not take up the whole scale of colours
_LEAST_REACH = 1e-7  # mm: rounding errors stay blank
_MOST_FOR_PERCENTILE = 100_000

Pixel = tuple[float, float]  # column and row


class Picture(Record):
    """Values on a grid, in 255 levels from `low` to `high`: enough for a picture, and for nothing else."""

    rows: int = Field(ge=1, le=_LARGEST_SIDE)
    columns: int = Field(ge=1, le=_LARGEST_SIDE)
    low: float
    high: float
    extent: tuple[float, float, float, float]  # the outer edges of the first and last column, and of the rows
    levels: str = Field(repr=False)  # one byte a pixel, row by row, deflated and in base64

    @classmethod
    def of(cls, values: Floats, low: float, high: float, extent: tuple[float, float, float, float]) -> Self:
        shares = np.clip((values - low) / ((high - low) or 1.0), 0, 1)
        levels = np.where(np.isnan(values), _MISSING, np.rint(shares * (_MISSING - 1))).astype(np.uint8)
        packed = base64.b64encode(zlib.compress(levels.tobytes())).decode()
        rows, columns = values.shape
        return cls(rows=rows, columns=columns, low=low, high=high, extent=extent, levels=packed)

    def unpacked(self) -> Floats:
        """The values (rows, columns), with NaN where one is missing."""
        levels = np.frombuffer(self._bytes(), np.uint8).reshape(self.rows, self.columns)
        return np.where(
            levels == _MISSING, np.nan, self.low + levels * ((self.high - self.low) / (_MISSING - 1))
        )

    def _bytes(self) -> bytes:
        # No more is unpacked than the size claims, so that a damaged file cannot fill the memory.
        return zlib.decompressobj().decompress(base64.b64decode(self.levels), self.rows * self.columns + 1)

    @model_validator(mode="after")
    def _holds_its_pixels(self) -> Self:
        try:
            whole = len(self._bytes()) == self.rows * self.columns
        except (zlib.error, binascii.Error):
            whole = False
        if not whole:
            raise ValueError("the picture is damaged")
        return self


class HeightPicture(Record):
    """Heights about zero: a picture if their places lie on a grid, and else a sample of the points."""

    caption: str
    reach: float  # the height at both ends of the scale of colours
    picture: Picture | None = None
    points: tuple[tuple[float, float, float], ...] = Field(default=(), repr=False)  # x, y and the height

    @classmethod
    def of(cls, caption: str, places: Floats, heights: Floats, raster: Raster | None) -> Self:
        """Of `heights` (n,) at `places` (n, 2). A large scan is thinned, not averaged, so its scatter stays."""
        sample = np.abs(heights[:: max(1, len(heights) // _MOST_FOR_PERCENTILE)])
        reach = max(float(np.percentile(sample, _SHOWN_PERCENTILE)), _LEAST_REACH)
        if raster is None:
            some = np.random.default_rng(0).permutation(len(heights))[:MOST_DOTS]
            return cls(
                caption=caption, reach=reach, points=listed(np.column_stack([places[some], heights[some]]))
            )

        raster = raster.cropped()
        image = np.full(raster.size, np.nan, np.float32)
        image.reshape(-1)[raster.cells] = heights
        down, across = (math.ceil(count / MOST_PIXELS_ACROSS) for count in raster.size)
        # Each block shows one of its pixels at random. Every nth would alias fine grooves into coarse stripes.
        rng, firsts = np.random.default_rng(0), np.mgrid[: raster.size[0] : down, : raster.size[1] : across]
        rows, columns = (
            np.minimum(first + rng.integers(0, step, first.shape), count - 1)
            for first, step, count in zip(firsts, (down, across), raster.size, strict=True)
        )
        (left, bottom), (right, top) = places.min(axis=0), places.max(axis=0)
        half_row, half_column = raster.steps[0] / 2, raster.steps[1] / 2
        extent = (left - half_column, right + half_column, bottom - half_row, top + half_row)
        return cls(
            caption=caption, reach=reach, picture=Picture.of(image[rows, columns], -reach, reach, extent)
        )

    @model_validator(mode="after")
    def _shows_something(self) -> Self:
        if self.picture is None and not self.points:
            raise ValueError("there is neither a picture nor a point")
        return self


class Edges(Record):
    """What was found of one feature in an image."""

    feature: str
    found: tuple[Pixel, ...] = Field(min_length=1, repr=False)
    left_out: tuple[Pixel, ...] = ()
    marks: tuple[int, ...] = Field(
        default=(), repr=False
    )  # of a line scale: the mark of each point that was found
    guides: tuple[tuple[Pixel, Pixel], ...] = ()  # the ends of a line scale's alignment lines

    @model_validator(mode="after")
    def _one_mark_each(self) -> Self:
        if self.marks and len(self.marks) != len(self.found):
            raise ValueError("each point needs one mark")
        return self


class ImagePicture(Record):
    caption: str
    picture: Picture
    edges: tuple[Edges, ...]
