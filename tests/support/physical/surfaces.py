"""Nominal surfaces, with the places at which they are probed and dense places that stand for all of them.

A place is a row of two coordinates, which each surface defines. `at` gives the points and the normals, out of
the material. The dense places span what the probed ones do. With `edges` they reach the boundary, where
extremes often lie; without, each stands for an equal area, as a least-squares element needs.
"""

from dataclasses import dataclass

import numpy as np

TURN = 2 * np.pi
RADIUS = 10.0
HALF_HEIGHT = 15.0  # of a cylinder
HALF_LENGTH, HALF_WIDTH = 50.0, 35.0  # of a line and a plane
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _grid(first, second):
    return np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2).astype(float)


def _around(count):
    return TURN * np.arange(count) / count


def _across(count, edges=True):
    """Even steps from −1 to 1, or the middles of `count` equal parts of that range."""
    return np.linspace(-1, 1, count) if edges else (2 * np.arange(count) + 1) / count - 1


@dataclass(frozen=True)
class Bore:
    """A cylinder, or with one level a circle. A place is the angle, and the height from −1 to 1."""

    around: int
    levels: int = 1

    @property
    def shape(self):
        return "circle" if self.levels == 1 else "cylinder"

    def probed(self):
        return _grid(_around(self.around), _across(self.levels) if self.levels > 1 else 0)

    def dense(self, edges):
        # Steps of 2° miss the peak of seven lobes by at most 0.4 % of their peak-to-valley.
        return _grid(_around(180), _across(21, edges)) if self.levels > 1 else _grid(_around(720), 0)

    def at(self, places):
        angle, height = places.T
        outward = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        return RADIUS * outward + np.outer(height, [0, 0, HALF_HEIGHT]), -outward

    def spacings_from(self, centre, places):
        """The distances from `centre`, in units of the probed points' spacing."""
        angle, height = (places - centre).T
        return np.hypot(((angle + np.pi) % TURN - np.pi) * self.around / TURN, height * (self.levels - 1) / 2)


@dataclass(frozen=True)
class Face:
    """A plane, or with one row a line on it. A place is x and y, each from −1 to 1."""

    along: int
    rows: int = 1

    @property
    def shape(self):
        return "line" if self.rows == 1 else "plane"

    def probed(self):
        return _grid(_across(self.along), _across(self.rows) if self.rows > 1 else 0)

    def dense(self, edges):
        return (
            _grid(_across(61, edges), _across(41, edges)) if self.rows > 1 else _grid(_across(501, edges), 0)
        )

    def at(self, places):
        points = np.column_stack([places * (HALF_LENGTH, HALF_WIDTH), np.zeros(len(places))])
        return points, np.tile([0.0, 0.0, 1.0], (len(places), 1))

    def spacings_from(self, centre, places):
        return np.linalg.norm((places - centre) * (self.along - 1, self.rows - 1) / 2, axis=1)


@dataclass(frozen=True)
class Ball:
    """The upper half of a sphere. A place is the azimuth, and the angle from the pole."""

    rings: tuple[
        int, ...
    ]  # the points on each ring, at even steps from the pole, which has one, to the equator

    shape = "sphere"

    def probed(self):
        step = np.pi / 2 / len(self.rings)
        rings = [
            _grid(_around(count) + index * np.pi / count, (index + 1) * step)
            for index, count in enumerate(self.rings)
        ]
        return np.vstack([[0, 0], *rings])

    def dense(self, edges):
        # Even steps in height are equal areas, and the golden angle spreads them round the axis.
        height = (_across(3000, edges=False) + 1) / 2
        spiral = np.column_stack([GOLDEN_ANGLE * np.arange(len(height)), np.arccos(height)])
        return np.vstack([spiral, _grid(_around(180), np.pi / 2)]) if edges else spiral

    def at(self, places):
        azimuth, polar = places.T
        normals = np.column_stack(
            [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
        )
        return RADIUS * normals, normals

    def spacings_from(self, centre, places):
        """The spacing is the larger of that between the rings and that on the equator."""
        spacing = max(np.pi / 2 / len(self.rings), TURN / self.rings[-1])
        return np.arccos(np.clip(self.at(places)[1] @ self.at(centre[None])[1][0], -1, 1)) / spacing
