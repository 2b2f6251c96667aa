"""The scale-limited surface of a feature: its heights without the form, and between two cut-offs."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.height_parameters import HeightParameters, height_parameters
from probecast.geometry.raster import Raster, find_raster
from probecast.geometry.residuals import surface_normals
from probecast.geometry.scan_points import deviations_from
from probecast.tolerancing.part import Part

if TYPE_CHECKING:
    from probecast.geometry.areal_filter import ArealFilter


@dataclass(frozen=True)
class ScaleLimitedSurface:
    feature: str
    s_filter: float | None
    l_filter: float | None

    def parameters(self, part: Part) -> HeightParameters:
        return part.memo(self, lambda: height_parameters(self.heights(part)))

    def heights(self, part: Part) -> Floats:
        """(runs, n), along the form's normal and out of the material."""
        sign = part.once(("outward", self.feature), lambda: self._outward(part))
        heights = deviations_from(part.element(self.feature), part.points(self.feature))
        heights *= sign
        short, long = (self._filter(part, cutoff) for cutoff in (self.s_filter, self.l_filter))
        for run in heights if short or long else ():
            if short:
                run[:] = short.low_pass(run)
            if long:
                run -= long.low_pass(run)
        return heights

    def _outward(self, part: Part) -> float:
        shape = part.require(self.feature, "plane", "cylinder", "sphere", "cone")
        surface, points = part.surface(self.feature), part.points(self.feature)
        if surface is None:
            raise InputError(f"feature {self.feature!r} is constructed, so it has no heights")
        if points.shape[1] <= FEWEST_POINTS[shape]:
            raise InputError(
                f"feature {self.feature!r} has {points.shape[1]} points, which any {shape} passes through"
            )
        if surface.oriented:
            return -1.0 if surface.side == "inner" else 1.0
        some = points[:, :: max(1, points.shape[1] // 1000)]
        return -1.0 if surface_normals(part.element(self.feature), some)[0, :, 2].mean() < -0.1 else 1.0

    def _filter(self, part: Part, cutoff: float | None) -> "ArealFilter | None":
        return (
            part.once(("areal filter", self.feature, cutoff), lambda: self._prepared(part, cutoff))
            if cutoff
            else None
        )

    def _prepared(self, part: Part, cutoff: float) -> "ArealFilter":
        from probecast.geometry.areal_filter import ArealFilter

        surface = part.surface(self.feature)
        assert surface is not None
        place, filters = surface.feature.extras.get("scan"), part.layout.filters
        kept = filters[self.feature].kept if self.feature in filters else slice(None)
        if place and place.raster:
            raster: Raster | None = replace(place.raster, cells=place.raster.cells[kept]).cropped()
        else:
            raster = find_raster(surface.points[kept, :2])
        if raster is None or np.bincount(raster.cells).max() > 1:
            raise InputError(
                f"feature {self.feature!r}: the S and L filters need points on a grid in x and y"
            )
        shown = f"feature {self.feature!r}: the cut-off of {1e3 * cutoff:.4g} µm"
        if cutoff < 2 * max(raster.steps):
            raise InputError(
                f"{shown} is below two pixels ({2e3 * max(raster.steps):.4g} µm), the shortest wave of the scan"
            )
        if cutoff < 3 * max(raster.steps):
            part.warn(f"{shown} is below three pixels, so the filter passes more than the Gaussian one does")
        if cutoff > min(n * step for n, step in zip(raster.size, raster.steps, strict=True)):
            part.warn(f"{shown} is longer than the region is wide, so the edges govern the filter")
        return ArealFilter(cutoff, raster.size, raster.steps, raster.cells)
