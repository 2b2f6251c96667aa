"""A first look across an outline: how blurred its edges are, and which other edges lie near them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Mask
from probecast.imaging.edges import STEP, Segments, profiles_of
from probecast.imaging.image import Image, runs_of

_SMOOTHING = 0.7  # px
_LEAST_SIGMA = 0.5  # px: the pixel and the interpolation blur this much
_HALF_WIDTH_PER_SIGMA = np.sqrt(2 * np.log(2))
_NEIGHBOUR = 0.25  # of the own edges' slope, from which another rise or fall is an edge
_DIP = 0.7  # of the lower of two peaks of the slope, below which they are two edges
_MOSTLY = 0.4  # of the segments, which must lie in the image for their mean to count


@dataclass(frozen=True)
class Survey:
    """The mean profile along the normals of some segments, as far as it lies in the image."""

    across: Floats  # (s,), STEP apart
    slope: Floats  # (s,)

    @classmethod
    def of(cls, image: Image, segments: Segments, low: float, high: float) -> "Survey":
        across = np.arange(np.ceil(low / STEP), np.floor(high / STEP) + 1) * STEP
        profiles, inside = profiles_inside(image, segments, across)
        kept = inside.mean(axis=0) >= min(_MOSTLY, inside.mean(axis=0).max())
        mean = mean_profile(profiles[:, kept], inside[:, kept])
        return cls(across[kept], ndimage.gaussian_filter1d(mean, _SMOOTHING / STEP, order=1, mode="nearest"))

    def steepest(self, places: Floats, rising: Mask, search: float) -> tuple[Floats, float]:
        """Where the edges near `places` are steepest, and the blur that the width of their slope suggests.

        That is too small for a narrow mark, by up to a half.
        """
        found, widths = [], []
        for place, sign in zip(places, np.where(rising, 1, -1), strict=True):
            near = np.flatnonzero(np.abs(self.across - place) <= max(search, STEP))
            if not len(near):
                found.append(place)
                continue
            slope = sign * self.slope
            peak = near[slope[near].argmax()]
            low = np.flatnonzero(slope < slope[peak] / 2)
            first, last = low[low < peak].max(initial=-1), low[low > peak].min(initial=len(slope))
            found.append(self.across[peak])
            widths.append((last - first - 1) * STEP / 2)
        sigma = float(np.median(widths)) / _HALF_WIDTH_PER_SIGMA if widths else 0.0
        return np.array(found), float(np.sqrt(max(sigma**2 - _SMOOTHING**2, _LEAST_SIGMA**2)))

    def others(self, own: Floats, rising: Mask) -> tuple[Floats, Mask]:
        """The places of all edges but the `own` ones, which are `rising` or not, and whether each rises."""
        least = _NEIGHBOUR * np.median(np.abs(np.interp(own, self.across, self.slope)))
        places, rises = [], []
        for sign in (1, -1):
            slope, alike = sign * self.slope, own[rising == (sign > 0)]
            steep = slope > least / 2
            if len(own) == 1:  # a scale has no terraces, and its weak slopes would show false ones
                steep &= ~_dips(slope, steep)
            for first, end in runs_of(steep):
                peak = first + slope[first:end].argmax()
                is_own = ((alike >= self.across[first]) & (alike <= self.across[end - 1])).any()
                if slope[peak] > least and not is_own:
                    places.append(self.across[peak])
                    rises.append(sign > 0)
        return np.array(places, dtype=float), np.array(rises, dtype=bool)


def _dips(slope: Floats, steep: Mask) -> Mask:
    """The places within a `steep` stretch at which the slope clearly slackens, as on a terrace between two steps."""
    dips = np.zeros(len(slope), dtype=bool)
    for first, end in runs_of(steep):
        own = slope[first:end]
        shoulders = np.minimum(np.maximum.accumulate(own), np.maximum.accumulate(own[::-1])[::-1])
        dips[first:end] = own < _DIP * shoulders
    return dips


def profiles_inside(image: Image, segments: Segments, across: Floats) -> tuple[Floats, Mask]:
    """Each segment's profile (m, s), and which of its samples lie wholly in the image."""
    ends = segments.stations[:, [0, -1], None] + across[:, None] * segments.normals[:, [0, -1], None]
    return profiles_of(image.pixels, segments, across), np.asarray(image.holds(ends).all(axis=1))


def mean_profile(profiles: Floats, inside: Mask) -> Floats:
    """The mean (s,) of the segments that lie in the image; where none does, of the border's pixels."""
    counted = inside | ~inside.any(axis=0)
    mean: Floats = (profiles * counted).sum(axis=0) / counted.sum(axis=0)
    return mean
