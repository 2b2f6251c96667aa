"""Areal height parameters of a feature's scale-limited surface (follows ISO 25178-2 and -3).

The scale-limited surface is what is left of the heights once the least-squares form is removed, the S filter has
taken off the shortest waves, and the L filter the longest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.residuals import surface_normals
from probecast.schema import Length, Positive
from probecast.shown_units import length_text
from probecast.statistics.denoising import cumulants, spanning, true_cumulants, true_mean_deviation
from probecast.tolerancing.characteristic import Bias, OfFeature, Plausible, Rerun
from probecast.tolerancing.part import Part
from probecast.topography.grids import Raster, find_raster
from probecast.topography.height_parameters import HeightParameters, height_parameters
from probecast.topography.regions import deviations_from, rounding_level
from probecast.units import Dimension

if TYPE_CHECKING:
    from probecast.topography.areal_filter import ArealFilter
    from probecast.topography.areal_stretch import ArealStretch

_NORMALS_SAMPLED = 1000  # enough to tell which way a surface faces
_FACING_DOWN = -0.1  # the mean z of the fitted normals, below which they point away from the microscope
_MOSTLY_NOISE = 0.8  # the share of the heights' variance, above which their distribution is the noise's


@dataclass(frozen=True)
class ScaleLimitedSurface:
    """A feature's heights without its form, between two cut-offs.

    It is its own key in a batch, so all parameters with the same cut-offs share one evaluation.
    """

    feature: str
    s_filter: float | None
    l_filter: float | None

    def parameters(self, part: Part) -> HeightParameters:
        return part.memo(self, lambda: height_parameters(self.heights(part)))

    def heights(self, part: Part) -> Floats:
        """The filtered heights (runs, n), along the form's normal and out of the material."""
        sign = part.once(("outward", self.feature), lambda: self._outward(part))
        heights = deviations_from(part.element(self.feature), part.points(self.feature))
        if sign < 0:
            heights *= sign
        short, long = (self._filter(part, cutoff) for cutoff in (self.s_filter, self.l_filter))
        if not (short or long):
            return heights
        stretch = part.once((self, "stretch"), lambda: self._stretch(part, heights[0]))
        for run in heights:
            smooth = short.low_pass(run) if short else run
            if long:
                long.high_pass(smooth, out=run)
            else:
                run[:] = smooth
        if not part.measured:
            stretch.add(part.points(self.feature), heights)
        return heights

    def _stretch(self, part: Part, heights: Floats) -> "ArealStretch":
        from probecast.topography.areal_stretch import ArealStretch

        points = part.points(self.feature)[0]
        return ArealStretch.of(points, heights, self._raster(part), self.s_filter, self.l_filter)

    def _outward(self, part: Part) -> float:
        """The sign that makes deviations positive out of the material. If that side is unknown, it is above."""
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
        some = points[:, :: max(1, points.shape[1] // _NORMALS_SAMPLED)]
        upward = surface_normals(part.element(self.feature), some)[0, :, 2].mean()
        return -1.0 if upward < _FACING_DOWN else 1.0

    def _filter(self, part: Part, cutoff: float | None) -> "ArealFilter | None":
        if not cutoff:
            return None
        return part.once(("areal filter", self.feature, cutoff), lambda: self._prepared(part, cutoff))

    def _raster(self, part: Part) -> Raster:
        surface = part.surface(self.feature)
        assert surface is not None
        place, filters = surface.feature.scan, part.setup.filters
        kept = filters[self.feature].kept if self.feature in filters else slice(None)
        if place and place.raster:
            raster: Raster | None = replace(place.raster, cells=place.raster.cells[kept]).cropped()
        else:
            raster = find_raster(surface.points[kept, :2])
        if raster is None or np.bincount(raster.cells).max() > 1:
            raise InputError(
                f"feature {self.feature!r}: the S and L filters need points on a grid in x and y"
            )
        return raster

    def _prepared(self, part: Part, cutoff: float) -> "ArealFilter":
        """The Gaussian filter on the feature's grid. Refuses or warns of a cut-off that the grid cannot carry."""
        from probecast.topography.areal_filter import ArealFilter

        raster = self._raster(part)
        shown = f"feature {self.feature!r}: the cut-off of {length_text(cutoff, '.4g', small=True)}"
        if cutoff < 2 * max(raster.steps):
            raise InputError(
                f"{shown} is below two pixels ({length_text(2 * max(raster.steps), '.4g', small=True)}), "
                "the shortest wave of the scan"
            )
        if cutoff < 3 * max(raster.steps):
            part.warn(
                "cut-off-short",
                f"{shown} is below three pixels, so the filter passes more than the Gaussian one does",
                subject=f"features.{self.feature}",
            )
        if cutoff > min(n * step for n, step in zip(raster.size, raster.steps, strict=True)):
            part.warn(
                "cut-off-long",
                f"{shown} is longer than the region is wide, so the edges govern the filter",
                subject=f"features.{self.feature}",
            )
        return ArealFilter(cutoff, raster.size, raster.steps, raster.cells)


class HeightParameter(OfFeature):
    """A parameter of the heights about the least-squares form, between the cut-offs of Gaussian S and L filters."""

    of_probed_points: ClassVar[bool] = True
    describes_filter: ClassVar[bool] = True

    s_filter: Annotated[Length, Positive] | None = None
    l_filter: Annotated[Length, Positive] | None = None

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.s_filter and self.l_filter and self.s_filter >= self.l_filter:
            raise InputError("s_filter must be shorter than l_filter")
        return self

    def control_frame(self, part: Part) -> None:
        """Texture has no frame."""

    def dimension_text(self) -> str | None:
        limits = self.limits if self.tolerance is None else (None, self.tolerance)
        if limits is None:
            return None
        if self.dimension != "length":
            return f"{self.type} {super().dimension_text()}"
        low, high = (None if end is None else length_text(end, ".6g", small=True) for end in limits)
        return f"{self.type} {f'{low} to {high}' if low and high else f'{low} min' if low else f'{high} max'}"

    def parameters(self, part: Part) -> HeightParameters:
        return ScaleLimitedSurface(self.feature, self.s_filter, self.l_filter).parameters(part)

    def values(self, part: Part) -> Floats:
        values: Floats = getattr(self.parameters(part), self.type)
        return values

    def describe(self, part: Part) -> str:
        filters = (("S", self.s_filter), ("L", self.l_filter))
        band = "".join(
            f", {name} filter {length_text(cutoff, '.4g', small=True)}" for name, cutoff in filters if cutoff
        )
        return f"{self.type}, about the least-squares {part.shape(self.feature)}{band or ', unfiltered'}"

    def denoised(
        self,
        part: Part,
        measured: Floats,
        runs: Floats,
        shares: tuple[float, float],
        of: Callable[[Floats], Floats],
    ) -> Plausible | None:
        """Plausible values of this parameter for the surface without the instrument's noise.

        The cumulants of independent heights and noise add, so the runs' cumulants less the `measured` ones are
        the simulated noise's. `of` takes cumulants to this parameter. The sample spans both `shares`:
        the least and the most of the simulated noise that the measurement may hold.
        """
        runs = runs[np.isfinite(runs).all(axis=1)]
        low, high = (of(true_cumulants(measured, runs, share)) for share in shares)
        if shares[0] == 0:
            return Plausible(spanning(low, high))
        part.note(
            "noise-corrected",
            f"the intervals of Sq, Rq, Ssk and Sku are corrected for noise, whose variance is taken to be "
            f"{100 * shares[0]:.0f} to {100 * shares[1]:.0f} % of the simulated one",
        )
        return Plausible(spanning(low, high), corrected=float(of(2 * measured - runs.mean(axis=0))))


class Amplitude(HeightParameter):
    """The mean absolute height Sa, the rms height Sq and the range Sz. Noise raises each, as it does a zone."""

    takes_tolerance: ClassVar[bool] = True

    type: Literal["Sa", "Sq", "Sz"]

    def bias(self, part: Part) -> Bias:
        return "up"

    def plausible(
        self, part: Part, runs: Floats, rerun: Rerun, noise_share: tuple[float, float]
    ) -> Plausible | None:
        if self.type == "Sz":
            return None
        if self.type == "Sa":
            return Plausible(true_mean_deviation(float(self.values(part)[0]), runs, noise_share[1]))
        measured, simulated = self.values(part) ** 2, runs[:, None] ** 2
        return self.denoised(
            part, measured, simulated, noise_share, lambda k: np.sqrt(np.maximum(k[..., 0], 0))
        )


class DistributionShape(HeightParameter):
    """The skewness Ssk and the kurtosis Sku. Noise draws them towards the normal distribution's 0 and 3."""

    dimension: ClassVar[Dimension] = "ratio"

    type: Literal["Ssk", "Sku"]

    @property
    def floor(self) -> float | None:
        return None

    def values(self, part: Part) -> Floats:
        if part.measured and self.parameters(part).Sq[0] <= rounding_level(part.points(self.feature)):
            raise InputError(
                f"feature {self.feature!r} is constant once its form is removed, so it has no {self.type}"
            )
        return super().values(part)

    def bias(self, part: Part) -> Bias:
        return "either"

    def plausible(
        self, part: Part, runs: Floats, rerun: Rerun, noise_share: tuple[float, float]
    ) -> Plausible | None:
        own = self.parameters(part)
        moments = [self.model_copy(update={"type": name}) for name in ("Sq", "Ssk", "Sku")]
        measured = cumulants(own.Sq, own.Ssk, own.Sku)[0]
        simulated = cumulants(*rerun(moments).T)
        noise_variance = noise_share[1] * (np.nanmean(simulated[:, 0]) - measured[0])
        if noise_variance > _MOSTLY_NOISE * measured[0]:
            part.warn(
                "mostly-noise",
                f"its heights are mostly noise, so the surface's {self.type} is undetermined",
                feature=self.feature,
            )
        count = part.points(self.feature).shape[1]

        def of(k: Floats) -> Floats:
            """Ssk = k3 / k2^1.5 or Sku = 3 + k4 / k2², within what `count` heights can give."""
            variance = np.maximum(k[..., 0], 1e-12 * measured[0])
            if self.type == "Ssk":
                skewness: Floats = np.clip(k[..., 1] / variance**1.5, -np.sqrt(count), np.sqrt(count))
                return skewness
            kurtosis: Floats = np.clip(3 + k[..., 2] / variance**2, 1, count)
            return kurtosis

        return self.denoised(part, measured, simulated, noise_share, of)
