"""Bounded parametric curves, in space or in a surface's parameters, and the polylines that stand for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.vectors import dot, norm

LARGEST_TURN = 0.25  # radians, that one chord may stand for
_TESTED_SHARES = np.array([0.25, 0.5, 0.75])  # of a chord; its middle alone would miss an S
_NEGLIGIBLE = 1e-3  # of the deflection: so small a sag is not split for its angle
_MOST_SPLITS, _MOST_PIECES, _MOST_POINTS = 8, 32, 50_000
_MOST_TURNS = 4  # of an arc


class Unbuildable(InputError):
    """One face or edge cannot be built. The others still can."""


@dataclass(frozen=True)
class Curve:
    at: Callable[[Floats], Floats]  # the places (n, 2 or 3) at the parameters (n,)
    breaks: Floats  # its first and last parameter, and those between at which it may not be smooth

    def between(self, first: float, last: float) -> "Curve":
        inner = self.breaks[(self.breaks > first) & (self.breaks < last)]
        return Curve(self.at, np.concatenate([[first], inner, [last]]))

    def reversed(self) -> "Curve":
        total = self.breaks[0] + self.breaks[-1]
        return Curve(lambda t: self.at(total - t), total - self.breaks[::-1])

    def over(self, first: float, last: float) -> "Curve":
        """The same curve, with its parameter running evenly from `first` to `last`."""
        start, rate = self.breaks[0], np.ptp(self.breaks) / (last - first)
        return Curve(lambda t: self.at(start + (t - first) * rate), first + (self.breaks - start) / rate)

    def mapped(self, function: Callable[[Floats], Floats]) -> "Curve":
        return Curve(lambda t: function(self.at(t)), self.breaks)

    def spread(self, pieces: int) -> Floats:
        """Places along it, with this many chords between two breaks."""
        return self.at(divided(self.breaks, np.full(len(self.breaks) - 1, pieces)))


def polyline(points: Floats) -> Curve:
    """It reaches point k at the parameter k."""

    def at(t: Floats) -> Floats:
        rows = np.clip(t, 0, len(points) - 2).astype(int)
        places: Floats = points[rows] + (t - rows)[:, None] * (points[rows + 1] - points[rows])
        return places

    return Curve(at, np.arange(len(points), dtype=float))


def ellipse(centre: Floats, first: Floats, second: Floats, angles: Floats) -> Curve:
    """C(t) = centre + first cos t + second sin t, between two angles."""
    return Curve(
        lambda t: centre + np.cos(t)[:, None] * first + np.sin(t)[:, None] * second, quarters(*angles)
    )


def quarters(first: float, last: float) -> Floats:
    """Angles from `first` to `last` that are at most a right angle apart."""
    if not 0 < last - first <= 2 * np.pi * _MOST_TURNS:
        raise Unbuildable("its range of angles is empty, or has many turns")
    return np.linspace(first, last, int(np.ceil((last - first) / (np.pi / 2))) + 1)


def nurbs(knots: Floats, degree: int, poles: Floats, weights: Floats) -> Curve:
    """C(t) = Σ N_i(t) w_i P_i / Σ N_i(t) w_i."""
    from scipy.interpolate import BSpline

    homogeneous = BSpline(knots.astype(float), np.column_stack([poles * weights[:, None], weights]), degree)

    def at(t: Floats) -> Floats:
        values: Floats = homogeneous(t)
        return values[:, :-1] / values[:, -1:]

    return Curve(at, np.unique(knots[degree:-degree]))


def chain(parts: Sequence[Curve], start: float) -> Curve:
    """One curve after the other. Each takes as much of the parameter, from `start` on, as it has itself."""
    ends = start + np.cumsum([0, *(np.ptp(part.breaks) for part in parts)])
    shifts = [part.breaks[0] - end for part, end in zip(parts, ends, strict=False)]

    def at(t: Floats) -> Floats:
        numbers = np.searchsorted(ends[1:-1], t, side="right")
        order = np.argsort(numbers, kind="stable")
        pieces = [parts[each].at(t[numbers == each] + shifts[each]) for each in np.unique(numbers)]
        return np.concatenate(pieces)[np.argsort(order)]

    breaks = [part.breaks[:-1] - shift for part, shift in zip(parts, shifts, strict=True)]
    return Curve(at, np.concatenate([*breaks, ends[-1:]]))


def divided(values: Floats, pieces: Floats) -> Floats:
    """Numbers (n,) or points (n, d), with the step after each split evenly into its number of pieces (n - 1,)."""
    counts = pieces.astype(int)
    rows = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[rows]
    steps = np.diff(values, axis=0)[rows]
    return np.concatenate([values[rows] + (steps.T * shares).T, values[-1:]])


def chord_ends(curve: Curve, deflection: float) -> Floats:
    """The parameters of a polyline that keeps within `deflection` of a curve in space."""
    ends = curve.breaks
    for _ in range(_MOST_SPLITS):
        tested = (ends[:-1, None] + np.diff(ends)[:, None] * _TESTED_SHARES).ravel()
        places = curve.at(np.concatenate([ends, tested]))
        if not np.isfinite(places).all() or len(ends) > _MOST_POINTS:
            raise Unbuildable("a curve is not finite, or too long for the model")
        corners, between = places[: len(ends)], places[len(ends) :].reshape(len(ends) - 1, -1, 3)
        sags = segment_distances(between, corners[:-1, None], corners[1:, None]).max(axis=1)
        # An arc that turns by the angle a has the sag a / 8 times its chord, and a sag falls with the chord squared.
        by_angle = norm(np.diff(corners, axis=0)) * LARGEST_TURN / 8
        allowed = np.clip(by_angle, _NEGLIGIBLE * deflection, deflection)
        if (sags <= allowed).all():
            break
        pieces = np.where(by_angle > 0, np.ceil(np.sqrt(sags / allowed)), 4 * (sags > allowed))
        ends = divided(ends, np.clip(pieces, 1, _MOST_PIECES))
    return ends


def segment_distances(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The distances of points from segments, which are broadcast against each other."""
    along, offsets = ends - starts, points - starts
    shares = np.clip(dot(offsets, along) / np.maximum(dot(along, along), np.finfo(float).tiny), 0, 1)
    return norm(offsets - shares[..., None] * along)
