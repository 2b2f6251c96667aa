"""Areal height parameters (follows ISO 25178-2 and -3)."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.height_parameters import HeightParameters
from probecast.geometry.scan_points import rounding_level
from probecast.schema import Length, Positive
from probecast.statistics.denoising import cumulants, spanning, true_cumulants, true_mean_deviation
from probecast.tolerancing.characteristic import Bias, Characteristic, Rerun
from probecast.tolerancing.part import Part
from probecast.tolerancing.scale_limited import ScaleLimitedSurface
from probecast.units import Dimension

Plausible = tuple[Floats, dict[str, float]] | None


class HeightParameter(Characteristic):
    """Of a feature without its least-squares form, between the cut-offs of Gaussian S and L filters."""

    feature: str
    s_filter: Annotated[Length, Positive] | None = None
    l_filter: Annotated[Length, Positive] | None = None

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.s_filter and self.l_filter and self.s_filter >= self.l_filter:
            raise InputError("s_filter must be shorter than l_filter")
        return self

    def parameters(self, part: Part) -> HeightParameters:
        return ScaleLimitedSurface(self.feature, self.s_filter, self.l_filter).parameters(part)

    def values(self, part: Part) -> Floats:
        return getattr(self.parameters(part), self.type)

    def describe(self, part: Part) -> str:
        filters = (("S", self.s_filter), ("L", self.l_filter))
        band = "".join(f", {name} filter {1e3 * cutoff:.4g} µm" for name, cutoff in filters if cutoff)
        return f"{self.type}, about the least-squares {part.shape(self.feature)}{band or ', unfiltered'}"

    def denoised(
        self,
        part: Part,
        measured: Floats,
        runs: Floats,
        shares: tuple[float, float],
        of: Callable[[Floats], Floats],
    ) -> Plausible:
        """`of` takes cumulants to this parameter. The interval spans both ends of the noise's `shares`."""
        runs = runs[np.isfinite(runs).all(axis=1)]
        low, high = (of(true_cumulants(measured, runs, share)) for share in shares)
        if shares[0] == 0:
            return spanning(low, high), {}
        part.note(
            f"the intervals of Sq, Ssk and Sku are corrected for noise, whose variance is taken to be "
            f"{100 * shares[0]:.0f} to {100 * shares[1]:.0f} % of the simulated one"
        )
        return spanning(low, high), {"noise_corrected": float(of(2 * measured - runs.mean(axis=0)))}


class Amplitude(HeightParameter):
    """Each is a seminorm of the heights, like a zone's width, so noise raises it."""

    takes_tolerance: ClassVar[bool] = True

    type: Literal["Sa", "Sq", "Sz"]

    def bias(self, part: Part) -> Bias:
        return "up"

    def plausible(
        self, part: Part, runs: Floats, rerun: Rerun, noise_share: tuple[float, float]
    ) -> Plausible:
        if self.type == "Sz":
            return None
        if self.type == "Sa":
            return true_mean_deviation(float(self.values(part)[0]), runs, noise_share[1]), {}
        measured, simulated = self.values(part) ** 2, runs[:, None] ** 2
        return self.denoised(
            part, measured, simulated, noise_share, lambda k: np.sqrt(np.maximum(k[..., 0], 0))
        )


class DistributionShape(HeightParameter):
    """Noise draws both towards the normal distribution's values, 0 and 3."""

    dimension: ClassVar[Dimension] = "ratio"
    floor: ClassVar[float | None] = None

    type: Literal["Ssk", "Sku"]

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
    ) -> Plausible:
        own = self.parameters(part)
        moments = [
            HeightParameter.model_construct(**{**vars(self), "type": name}) for name in ("Sq", "Ssk", "Sku")
        ]
        measured, simulated = cumulants(own.Sq, own.Ssk, own.Sku)[0], cumulants(*rerun(moments).T)
        if (noise_share[1] * (np.nanmean(simulated[:, 0]) - measured[0])) > 0.8 * measured[0]:
            part.warn(
                f"feature {self.feature!r}: its heights are mostly noise, so the surface's {self.type} is undetermined"
            )
        count = part.points(self.feature).shape[1]

        def of(k: Floats) -> Floats:
            variance = np.maximum(k[..., 0], 1e-12 * measured[0])
            if self.type == "Ssk":
                return np.clip(k[..., 1] / variance**1.5, -np.sqrt(count), np.sqrt(count))
            return np.clip(3 + k[..., 2] / variance**2, 1, count)

        return self.denoised(part, measured, simulated, noise_share, of)
