"""A sharp edge under each of a few point spreads: Gaussians of several widths, and the disc of a lens out of focus."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse, special

from probecast.arrays import Floats

_GAUSSIANS = np.array([1.0, 0.6, 0.78, 1.3, 1.7, 3.0, 6.0])  # their standard deviations, in blurs
_DEFOCUS = 2.0  # the radius of a disc whose line spread has a standard deviation of one blur
_FLAT = 15  # radius over a Gaussian's width, from which a circle's edge is a straight one, drawn towards the centre
_TABLED, _TABLE_STEP = 30.0, 0.02  # blurs
# The slope of each response at a straight edge, times the blur.
STEEPEST = np.append(1 / np.sqrt(2 * np.pi) / _GAUSSIANS, 2 / np.pi / _DEFOCUS)


@dataclass(frozen=True)
class Responses:
    """Unit steps (e) at the places (s) of a profile, under a mixture of the spreads (j)."""

    rise: Floats  # (s, e), from 0 to 1
    # Its derivatives (s, e): by the step's place, by a shift of the whole, and by log σ.
    by_place: Floats
    by_shift: Floats
    by_blur: Floats
    of_spreads: Floats  # (s, j): the sum of all steps, times their heights, under each spread alone


def straight(across: Floats, places: Floats, heights: Floats, sigma: float, shares: Floats) -> Responses:
    """Straight edges, whose responses are interpolated in a table."""
    rises, slopes = _tables()
    z = (across[:, None] - places) / sigma
    position = (np.clip(z, -_TABLED, _TABLED) + _TABLED) / _TABLE_STEP
    index = position.astype(np.int32)
    part = position - index

    def looked_up(table: Floats) -> Floats:
        return np.asarray(table[index] + part * np.diff(table)[index])

    slope = looked_up(slopes @ shares)
    rows = np.arange(len(across) + 1) * len(places)
    below, above = (
        sparse.csr_array(((weights * heights).ravel(), columns.ravel(), rows), (len(across), len(rises)))
        for weights, columns in ((1 - part, index), (part, index + 1))
    )
    by_place = -slope / sigma
    return Responses(looked_up(rises @ shares), by_place, by_place, -slope * z, below @ rises + above @ rises)


@cache
def _tables() -> tuple[Floats, Floats]:
    """The step responses (n, j) and their slopes, from -_TABLED blurs on."""
    z = np.arange(-_TABLED, _TABLED + 2.5 * _TABLE_STEP, _TABLE_STEP)[:, None]
    within = np.clip(z / _DEFOCUS, -1, 1)
    half_chord = np.sqrt(1 - within**2)
    rises = np.hstack([special.ndtr(z / _GAUSSIANS), 0.5 + (within * half_chord + np.arcsin(within)) / np.pi])
    return rises, np.hstack([np.exp(-np.minimum((z / _GAUSSIANS) ** 2, 200) / 2), half_chord]) * STEEPEST


def circular(across: Floats, places: Floats, heights: Floats, sigma: float, shares: Floats) -> Responses:
    """Circles about one centre. The places are radii."""
    sizes = sigma * np.append(_GAUSSIANS, _DEFOCUS)[:, None, None]
    r, radius = np.broadcast_arrays(across[:, None] / sizes, np.maximum(places / sizes, 1e-3))
    parts = _gaussian_circle(r[:-1], radius[:-1]), _defocused_circle(r[-1:], radius[-1:])
    rise, by_radius, by_r = (np.concatenate(each) for each in zip(*parts, strict=True))
    # Only ratios to σ count, so a larger σ acts as smaller radii do.
    of_each = rise, by_radius / sizes, -by_r / sizes, -(r * by_r + radius * by_radius)
    mixed, by_place, by_shift, by_blur = np.einsum("j,kjse->kse", shares, np.array(of_each))
    return Responses(mixed, by_place, by_shift, by_blur, (rise @ heights).T)


# Each of these gives the response under a spread of unit size, and its derivatives by the radius and by r.


def _gaussian_circle(r: Floats, radius: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of a Gaussian at r that lies outside the circle is the upper tail of a noncentral chi-square."""
    rise = special.ndtr(r - radius + 1 / (r + radius))
    curved = (radius < _FLAT) & (np.abs(r - radius) < 8)
    rise[curved] = 1 - special.chndtr(radius[curved] ** 2, 2, r[curved] ** 2)
    ring = radius * np.exp(-np.minimum((r - radius) ** 2, 200) / 2)
    return rise, -ring * special.i0e(r * radius), ring * special.i1e(r * radius)


def _defocused_circle(r: Floats, radius: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit disc at r overlaps the circle by R² α + β - r R sin α, where their inner arcs span 2α and 2β."""
    alpha = np.arccos(np.clip((r * r + radius**2 - 1) / (2 * r * radius), -1, 1))
    beta = np.arccos(np.clip((r * r + 1 - radius**2) / (2 * r), -1, 1))
    half_chord = radius * np.sin(alpha)
    overlap = radius**2 * alpha + beta - r * half_chord
    return 1 - overlap / np.pi, -2 * radius * alpha / np.pi, 2 * half_chord / np.pi
