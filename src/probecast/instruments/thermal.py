"""Temperature: the workpiece, the scales, a gradient and drift.

A body with the expansion coefficient α at the temperature T has grown by the strain α (T - 20 °C). Where that is
known, the points are corrected for it. The uncertainty of the strain is a source that scales all points alike.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.errors import InputError
from probecast.geometry.vectors import dot
from probecast.instruments.gaussian_sources import Modes
from probecast.instruments.instrument import SourceTable
from probecast.instruments.source import Source, labelled, micrometres
from probecast.messages import Message, Messages, note, warning
from probecast.schema import Expansion, Gradient, NotNegative, Size, Table, Temperature
from probecast.tolerancing.probing import Probing

REFERENCE = 20.0  # °C
_USUAL = (5.0, 45.0)  # °C: a workpiece outside this range may have been given in °F
# No solid expands by 0.1 % a kelvin, so more is a number that lacks its "ppm/K".
_LARGEST_EXPANSION = 1e-3


class ThermalBody(Table):
    temperature: Temperature = Field(default=REFERENCE, ge=-100, le=200)
    u_temperature: Annotated[Temperature, NotNegative] = 0.0
    expansion: Expansion | None = None
    u_expansion: Annotated[Expansion, NotNegative] = 0.0
    compensated: bool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.temperature != REFERENCE and self.compensated is None:
            raise InputError(
                "compensated is required away from 20 °C: true if the points are already corrected, else false"
            )
        if self.expansion is None and (self.u_temperature or self.compensated is False):
            raise InputError('expansion is required with these keys, as in "11.5 ppm/K"')
        if max(abs(self.expansion or 0), self.u_expansion) > _LARGEST_EXPANSION:
            raise InputError('an expansion coefficient needs its unit, as in "11.5 ppm/K"')
        return self

    @property
    def growth(self) -> float:
        """The factor 1 + α (T - 20 °C) by which the body has grown, or 1 if the points are corrected for it."""
        if self.compensated is False:
            return 1 + (self.expansion or 0) * (self.temperature - REFERENCE)
        return 1.0

    @property
    def from_temperature(self) -> float:
        """The strain's standard uncertainty due to the temperature: |α| u(T)."""
        return abs(self.expansion or 0) * self.u_temperature

    @property
    def from_expansion(self) -> float:
        """The strain's standard uncertainty due to the coefficient: u(α) √((T - 20 °C)² + u²(T)).

        The part with u(T) is the second-order term of the two uncertainties (JCGM 100, H.1.7).
        """
        return self.u_expansion * math.hypot(self.temperature - REFERENCE, self.u_temperature)

    def __str__(self) -> str:
        return (
            f"{self.temperature:g} °C (u {self.u_temperature:g} K), "
            f"{(self.expansion or 0) * 1e6:g} ppm/K (u {self.u_expansion * 1e6:g} ppm/K)"
        )


class Thermal(ThermalBody, SourceTable):
    """Its own keys describe the workpiece."""

    influences: ClassVar[Mapping[str, str]] = {"thermal": "the temperature of the workpiece and the scales"}
    optional_sources: ClassVar[tuple[str, ...]] = tuple(
        f"thermal.{key}" for key in ("temperature", "expansion", "scale", "gradient", "drift")
    )

    scale: ThermalBody | None = None
    gradient: Annotated[Gradient, NotNegative] = 0.0
    drift: Size = 0.0

    @model_validator(mode="after")
    def _gradient_expands(self) -> Self:
        if self.gradient and self.expansion is None:
            raise InputError('a gradient needs the expansion, as in "11.5 ppm/K"')
        return self

    @property
    def correction(self) -> float:
        """The factor that takes the points to 20 °C. A warm workpiece reads long, and a warm scale reads short."""
        return (self.scale.growth if self.scale else 1.0) / self.growth

    def messages(self) -> Iterator[Message]:
        if not _USUAL[0] <= self.temperature <= _USUAL[1]:
            yield warning(
                "temperature-unusual",
                f"the workpiece's temperature is taken as {self.temperature:g} °C; it cannot be given in °F",
            )
        if self.correction != 1:
            yield note(
                "temperature-corrected",
                f"the points were corrected to 20 °C, by {(self.correction - 1) * 1e6:+.4g} ppm",
            )

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        points = probing.points
        scale = self.scale or ThermalBody()
        strains = {
            "temperature": (self.from_temperature, f"temperature of the workpiece: {self}"),
            "expansion": (self.from_expansion, f"expansion coefficient of the workpiece: {self}"),
            "scale": (math.hypot(scale.from_temperature, scale.from_expansion), f"the scales: {scale}"),
        }
        sources: list[Source] = [
            Modes(**labelled(f"thermal.{name}", text), modes=strain * points[None])
            for name, (strain, text) in strains.items()
            if strain
        ]
        if self.gradient and self.expansion:
            # The stress-free deformation under a linear temperature field g: (g.x) x - |x|² g / 2.
            x = points - points.mean(axis=0)
            bending = x.T[:, :, None] * x - dot(x, x)[:, None] * np.eye(3)[:, None] / 2
            text = f"temperature gradient in the workpiece, {self.gradient * 1e3:g} K/m along each axis"
            sources.append(
                Modes(**labelled("thermal.gradient", text), modes=self.expansion * self.gradient * bending)
            )
        if self.drift:
            ramp = np.linspace(0, self.drift, len(points))[:, None] * np.eye(3)[:, None]
            text = f"steady drift from the first point to the last, {micrometres(self.drift)} along each axis"
            sources.append(Modes(**labelled("thermal.drift", text, systematic=False), modes=ramp))
        return sources
