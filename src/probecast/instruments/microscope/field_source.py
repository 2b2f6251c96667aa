"""An error source that moves points by scalar random fields."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.instruments.source import Source
from probecast.statistics.field import Field

Motion = Literal["x", "y", "z", "rx", "ry", "rz"]  # along an axis, or about it
Rows = slice | Integers


@dataclass(frozen=True)
class Move:
    field: Field
    rows: Rows  # the points that it covers
    motion: Motion = "z"

    @property
    def axis(self) -> int:
        return "xyz".index(self.motion[-1])


@dataclass(frozen=True, kw_only=True)
class FieldSource(Source):
    """Independent fields, each one term of p' = p + t + r x p."""

    moves: tuple[Move, ...]
    nominal: Floats  # (N, 3): the measured points, p

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        for move in self.moves:
            if isinstance(move.rows, slice) and move.motion in "xyz":
                move.field.add(rng, points[:, move.rows, move.axis])
                continue
            levers = self._levers(move)
            amounts = np.zeros((len(points), len(levers[0][1])))
            move.field.add(rng, amounts)
            for run, amount in zip(points, amounts, strict=True):
                for axis, lever in levers:
                    run[move.rows, axis] += amount * lever

    def covariance(self, gradients: Floats) -> Floats:
        total = np.zeros((len(gradients),) * 2)
        for move in self.moves:
            weights = sum(gradients[:, move.rows, axis] * lever for axis, lever in self._levers(move))
            total += move.field.covariance(np.asarray(weights))
        return total

    def _levers(self, move: Move) -> list[tuple[int, Floats]]:
        """The coordinates that change, and by how much for a unit of the field."""
        points = self.nominal[move.rows]
        if move.motion in "xyz":
            return [(move.axis, np.broadcast_to(1.0, len(points)))]
        first, second = (move.axis + 1) % 3, (move.axis + 2) % 3
        return [(first, -points[:, second]), (second, points[:, first])]
