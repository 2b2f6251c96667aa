"""Made-up microscope scans."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.fields.grid_field import GridField
from probecast.fields.variogram import Variogram
from probecast.topography.grids import HeightMap


@dataclass(frozen=True)
class Sensor:
    columns: int
    rows: int
    pitch: tuple[float, float]

    @property
    def x(self) -> Floats:
        return np.arange(self.columns) * self.pitch[0]

    @property
    def y(self) -> Floats:
        return np.arange(self.rows)[:, None] * self.pitch[1]

    def field(self, rng: np.random.Generator, variogram: Variogram) -> Floats:
        heights = np.zeros((1, self.rows * self.columns))
        size, steps = (self.rows, self.columns), (self.pitch[1], self.pitch[0])
        GridField(variogram, size, steps, np.arange(heights.size)).add(rng, heights)
        return heights.reshape(size)

    def scan(
        self, rng: np.random.Generator, surface: Floats, noise: Variogram, missing: float = 0.0
    ) -> HeightMap:
        """`surface` with the instrument's noise, and with a share of its points missing."""
        heights = surface + self.field(rng, noise)
        heights[rng.random(heights.shape) < missing] = np.nan
        return HeightMap(heights, self.pitch)
