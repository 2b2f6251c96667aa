"""Sampling patterns, as places (s, t) in the unit square. `patch.py` puts them on a surface."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.geometry.vectors import norm, reject, unit
from probecast.shown_units import length_text

Kind = Literal["even", "grid", "helix", "low-discrepancy", "iso-10360", "raster", "spread", "rings"]
Triple = tuple[float, float, float]

_ON_OUTLINE = 1e-7  # mm: rounding must not decide for a point that lies exactly on an outline
_GOLDEN = (math.sqrt(5) - 1) / 2
# The probing test's rings: the angle from the pole, the count, and the first azimuth, in degrees.
_PROBING_TEST = ((0, 1, 0), (22.5, 4, 0), (45, 8, 22.5), (67.5, 4, 45), (90, 8, 67.5))


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A circle or a rectangle in which nothing is probed, all along an axis."""

    centre: Triple
    axis: Triple
    diameter: float = 0.0
    direction: Triple | None = None  # of a rectangle's length; None for a circle
    length: float = 0.0
    width: float = 0.0
    outside: bool = False  # whether it is what lies outside that cannot be probed

    @property
    def sizes(self) -> Triple:
        return self.diameter, self.length, self.width

    def widened(self, clearance: float) -> "Obstacle":
        """The obstacle with all that lies within `clearance` of it."""
        change = -2 * clearance if self.outside else 2 * clearance
        diameter, length, width = (size and max(size + change, 0.0) for size in self.sizes)
        return replace(self, diameter=diameter, length=length, width=width)

    def blocks(self, points: Floats) -> Mask:
        """Which of the points (n, 3) cannot be probed. Those on its outline can."""
        axis = unit(np.array(self.axis))
        offsets = reject(points - self.centre, axis)
        if self.direction is None:
            depths = self.diameter / 2 - norm(offsets)
        else:
            along = unit(reject(np.array(self.direction), axis))
            local = offsets @ np.column_stack([along, np.cross(axis, along)])
            depths = (np.array([self.length, self.width]) / 2 - np.abs(local)).min(axis=1)
        blocked: Mask = (-depths if self.outside else depths) > _ON_OUTLINE
        return blocked


class Region(Protocol):
    """The part of a model's faces that a stylus can touch."""

    def allows(self, points: Floats) -> Mask:
        """Which of the points (n, 3), which lie on the faces' unbounded surface, are in it."""

    def spread(self, count: int) -> Floats:
        """Up to `count` points (n, 3) that cover it evenly."""

    def rings(self, about: Floats, counts: tuple[int, ...]) -> Floats:
        """The points (n, 3) of circles on a plane, about the foot of a place: those of a ring, and the rings."""


@dataclass(frozen=True)
class Access:
    """The part of a surface that can be probed."""

    margin: float | None = None  # kept from its edges; None if nothing is said of that
    obstacles: tuple[Obstacle, ...] = ()
    region: Region | None = None  # if it is a face of a model


@dataclass(frozen=True)
class Pattern:
    kind: Kind
    counts: tuple[int, ...] = ()  # the points; for a grid, those of a row and then the rows
    turns: float = 0.0  # of a helix
    pitch: float = 0.0  # of a raster
    about: Triple = (0.0, 0.0, 0.0)  # a place on the axis of rings
    access: Access = Access()  # the pattern lies within its margin, and loses the points in its obstacles

    def square(self, closed: bool) -> tuple[Floats, Floats]:
        """The places (s, t) of the points, in probing order.

        s runs around or along, and is periodic if `closed`; t runs across. Open ends are probed.
        """
        count = self.counts[0]
        index = np.arange(count)
        if self.kind == "helix":
            return index * self.turns / count % 1, _spaced(count)
        if self.kind == "low-discrepancy":  # a Fibonacci lattice
            return index * _GOLDEN % 1, _spaced(count)
        rows = self.counts[1] if self.kind == "grid" else 1
        row = index / count if closed else _spaced(count)
        return np.tile(row, rows), np.repeat(_spaced(rows), count)

    @property
    def angles(self) -> int | None:
        """The number of evenly spaced angles at which it probes a whole turn, if it does so."""
        if self.kind == "helix" and float(self.turns).is_integer():
            return self.counts[0] // math.gcd(self.counts[0], int(self.turns))
        return self.counts[0] if self.kind in ("even", "grid") else None

    def __str__(self) -> str:
        if self.kind == "raster":
            return f"raster at {length_text(self.pitch, '.4g', small=True)}"
        if self.kind == "grid":
            return f"grid of {self.counts[0]} x {self.counts[1]}"
        if self.kind == "rings":
            return f"{self.counts[1]} rings of up to {self.counts[0]}"
        return f"helix of {self.turns:g} turns" if self.kind == "helix" else self.kind


def _spaced(count: int) -> Floats:
    return np.linspace(0, 1, count) if count > 1 else np.array([0.5])


def probing_test() -> tuple[Floats, Floats]:
    """The polar angles and azimuths of the 25 points of the probing test in ISO 10360-5."""
    places = [(polar, first + 360 * i / count) for polar, count, first in _PROBING_TEST for i in range(count)]
    polar, azimuth = np.radians(places).T
    return polar, azimuth


def aliases(order: int, angles: int) -> bool:
    """Whether evenly spaced angles take a harmonic for size or place, or can all fall on its nodes."""
    return order % angles in (1, angles - 1) or 2 * order % angles == 0
