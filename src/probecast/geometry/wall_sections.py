"""A round wall's points, sorted into cross-sections: rings as they were probed, or slices of a helix or a cloud."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.angles import TURN, widest_gap
from probecast.geometry.element import Element
from probecast.geometry.vectors import perpendiculars

_MOST_SECTIONS = 24  # a group that is thinner than the wall's length over this is one section
# A ring has a centre from three points. A slice needs more, and smaller gaps, since its heights differ.
_FEWEST_IN_RING, _FEWEST_IN_SLICE = 3, 8
_RING_GAP, _SLICE_GAP = math.radians(135), math.radians(90)
_ARC_PLAY = math.radians(30)  # on an arc, by how much a section's opening may exceed the whole wall's
_CLOSE = math.radians(1)  # between neighbours that are closer, the wall hides under 0.01 % of a displacement


@dataclass(frozen=True)
class WallSections:
    """The points of one circle or cylinder, in the cylindrical coordinates of its least-squares element."""

    heights: Floats  # (n,)
    angles: Floats  # (n,)
    across: Floats  # (2, 3): the directions of the angles 0 and 90°
    sections: tuple[Integers, ...]  # each one's points; the lowest comes first

    @classmethod
    def of(cls, element: Element, points: Floats) -> "WallSections":
        across, offsets = np.array(perpendiculars(element.direction[0])), points - element.point[0]
        heights, angles = offsets @ element.direction[0], np.arctan2(offsets @ across[1], offsets @ across[0])
        rows = np.argsort(heights)
        sections = [rows] if element.shape == "circle" else _split(rows, heights, angles, widest_gap(angles))
        return cls(heights, angles, across, tuple(sections))

    @property
    def levels(self) -> Floats:
        """Each section's mean height."""
        return np.array([self.heights[rows].mean() for rows in self.sections])

    @property
    def have_centres(self) -> bool:
        """Whether every section goes far enough round to have a centre of its own."""
        return all(widest_gap(self.angles[rows]) <= _RING_GAP for rows in self.sections)

    def centre_weights(self) -> Floats:
        """The weights (n, 3) whose sum with a section's radial deviations is its centre's offset from the axis.

        They are those of a least-squares fit of r + a cos θ + b sin θ.
        """
        weights = np.empty((len(self.angles), 3))
        for rows in self.sections:
            angles = self.angles[rows]
            design = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(rows))])
            weights[rows] = np.linalg.pinv(design)[:2].T @ self.across
        return weights

    def neighbours(self, rows: Integers) -> Integers:
        """The pairs (m, 2) of a section's points that follow each other, with a stretch of wall between them."""
        rows = rows[np.argsort(self.angles[rows])]
        pairs = np.column_stack([rows, np.roll(rows, -1)])
        gaps = (self.angles[pairs[:, 1]] - self.angles[pairs[:, 0]]) % TURN
        return pairs[(gaps > _CLOSE) & (gaps <= _RING_GAP)]


def _split(rows: Integers, heights: Floats, angles: Floats, opening: float) -> list[Integers]:
    """Halve the points `rows`, which are sorted by height, at a wide step, for as long as both halves are sections."""
    thin = float(np.ptp(heights)) / _MOST_SECTIONS

    def is_section(own: Integers) -> bool:
        is_ring = np.ptp(heights[own]) <= thin
        fewest, gap = (_FEWEST_IN_RING, _RING_GAP) if is_ring else (_FEWEST_IN_SLICE, _SLICE_GAP)
        return len(own) >= fewest and widest_gap(angles[own]) <= max(gap, opening + _ARC_PLAY)

    def split(own: Integers) -> list[Integers]:
        if np.ptp(heights[own]) <= thin:
            return [own]
        steps = np.diff(heights[own])
        wide = np.flatnonzero(steps >= steps.max() / 2) + 1
        cut = wide[np.abs(wide - (len(own) - 0.5) / 2).argmin()]
        halves = [split(half) for half in (own[:cut], own[cut:])]
        if all(is_section(section) for half in halves for section in half):
            return halves[0] + halves[1]
        return [own]

    return split(rows)
