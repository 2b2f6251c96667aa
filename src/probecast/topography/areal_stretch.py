"""What an error of the lateral scale does to filtered heights.

It moves the surface's waves against the cut-offs. At its cut-off, a wave's amplitude changes by 2 ln 2 times the
relative error, so on a rough surface this can be the largest source. The filters' weights are fixed from the
measured grid, and the runs add this effect to first order.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, sampled_rows
from probecast.compiled.mixtures import add_mixtures
from probecast.topography.areal_filter import ArealFilter
from probecast.topography.grids import Raster

_STRETCH = 1e-3  # for a difference quotient
_SAMPLED = 1000  # points, which are plenty to tell a run's scale


@dataclass(frozen=True)
class ArealStretch:
    rows: Integers  # the sampled points
    spreads: Floats  # (2,): their measured standard deviations along x and y
    derivatives: Floats  # (2, n): of the filtered heights, by a relative stretch along x and along y

    @classmethod
    def of(
        cls, points: Floats, heights: Floats, raster: Raster, s_filter: float | None, l_filter: float | None
    ) -> "ArealStretch":
        """Of the measured `points` (n, 3), with their `heights` (n,) before the filters."""

        def filtered(along_x: float, along_y: float) -> Floats:
            steps, band = (raster.steps[0] * (1 + along_y), raster.steps[1] * (1 + along_x)), heights
            if s_filter:
                band = ArealFilter(s_filter, raster.size, steps, raster.cells).low_pass(band)
            if l_filter:
                band = band - ArealFilter(l_filter, raster.size, steps, raster.cells).low_pass(band)
            return band

        measured = filtered(0, 0)
        derivatives = [(filtered(*stretch) - measured) / _STRETCH for stretch in _STRETCH * np.eye(2)]
        rows = sampled_rows(len(points), _SAMPLED)
        return cls(rows, points[rows, :2].std(axis=0), np.array(derivatives, np.float32))

    def add(self, points: Floats, heights: Floats) -> None:
        """Add to the filtered `heights` (runs, n) what the stretch of each run's `points` changes."""
        changes = points[:, self.rows, :2].std(axis=1) - self.spreads
        stretches = np.divide(changes, self.spreads, out=np.zeros_like(changes), where=self.spreads > 0)
        add_mixtures(heights, stretches, self.derivatives)
