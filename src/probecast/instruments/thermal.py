"""Temperature: the workpiece, the scales, a gradient and drift.

A body with the expansion coefficient α at the temperature T has grown by the strain α (T - 20 °C). Where that is
known, the points are corrected for it. The uncertainty of the strain is a source that scales all points alike.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from probecast.errors import InputError
from probecast.geometry.vectors import dot
from probecast.instruments import room as rooms
from probecast.instruments.correction import Correction
from probecast.instruments.gaussian_sources import Modes, scalings
from probecast.instruments.instrument import Instrument, SourceTable, selects
from probecast.instruments.room import Room
from probecast.instruments.source import Source, error_size, labelled
from probecast.messages import Message, Messages, note, warning
from probecast.schema import Expansion, Gradient, NotNegative, Size, Table, Temperature
from probecast.tolerancing.probing import Placement, Probing

REFERENCE = 20.0  # °C
_USUAL = (5.0, 45.0)  # °C: a workpiece outside this range may have been given in °F
_REMEDIES = {
    "temperature": 'measure the temperature, and give `temperature`, as in "20 ± 0.2"',
    "expansion": "give the part's `material`",
}


class ThermalBody(Table):
    temperature: Temperature = Field(default=REFERENCE, ge=rooms.COLDEST, le=rooms.HOTTEST)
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
        if max(abs(self.expansion or 0), self.u_expansion) > rooms.LARGEST_EXPANSION:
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
        return abs(self.expansion or 0) * self.u_uncorrected

    @property
    def u_uncorrected(self) -> float:
        """u(T), and the distance from 20 °C too if it is not known whether the points are corrected for it."""
        unknown = self.temperature - REFERENCE if self.compensated is None else 0.0
        return math.hypot(self.u_temperature, unknown)

    @property
    def from_expansion(self) -> float:
        """The strain's standard uncertainty due to the coefficient: u(α) √((T - 20 °C)² + u²(T)).

        The part with u(T) is the second-order term of the two uncertainties (JCGM 100, H.1.7).
        """
        return self.u_expansion * math.hypot(self.temperature - REFERENCE, self.u_temperature)

    def __str__(self) -> str:
        return (
            f"{self.temperature:g} °C (u {self.u_temperature:.2g} K), "
            f"{(self.expansion or 0) * 1e6:g} ppm/K (u {self.u_expansion * 1e6:.2g} ppm/K)"
        )


class Thermal(ThermalBody, SourceTable):
    """Its own keys describe the workpiece."""

    influences: ClassVar[Mapping[str, str]] = {"thermal": "the temperature of the workpiece and the scales"}
    optional_sources: ClassVar[tuple[str, ...]] = tuple(
        f"thermal.{key}" for key in ("temperature", "expansion", "scale", "gradient", "drift")
    )

    scale: ThermalBody | None = None
    shared: bool = Field(
        default=False, description="Whether the scales follow the same temperature as the workpiece"
    )
    gradient: Annotated[Gradient, NotNegative] = 0.0
    drift: Size = 0.0
    _assumed: tuple[str, ...] = PrivateAttr(())  # "temperature" and "expansion", if nobody has given them

    @model_validator(mode="after")
    def _gradient_expands(self) -> Self:
        if self.gradient and self.expansion is None:
            raise InputError('a gradient needs the expansion, as in "11.5 ppm/K"')
        return self

    @model_validator(mode="after")
    def _one_temperature_is_shared(self) -> Self:
        if not self.shared:
            return self
        if self.scale is None or self.scale.expansion is None:
            raise InputError('shared needs the scales\' expansion, as in scale = { expansion = "8 ppm/K" }')
        for key in self.scale.model_fields_set & {"temperature", "u_temperature"}:
            if getattr(self.scale, key) != getattr(self, key):
                raise InputError("the scales share the workpiece's; leave it out", key=f"scale.{key}")
        return self

    def in_room(self, room: Room) -> "Thermal":
        """This table with a task's own figures, and with the assumed ones where it is cautious or needs them."""
        given, assumed = self.model_fields_set, []
        figures: dict[str, Any] = {} if room.compensated is None else {"compensated": room.compensated}
        if room.temperature is not None:
            figures |= {"temperature": room.temperature.middle, "u_temperature": room.temperature.u}
        elif room.cautious and "u_temperature" not in given:
            figures["u_temperature"] = rooms.ASSUMED_TEMPERATURE.u
            assumed.append("temperature")
        if room.expansion is not None:
            figures |= {
                "expansion": room.expansion,
                "u_expansion": rooms.HANDBOOK_SHARE * abs(room.expansion),
            }
        elif self.expansion is None and (room.cautious or room.temperature is not None):
            u_expansion = rooms.HANDBOOK_SHARE * rooms.ASSUMED_EXPANSION
            if figures.get("temperature", self.temperature) != REFERENCE:
                u_expansion = rooms.U_OF_UNKNOWN_EXPANSION
            figures |= {"expansion": rooms.ASSUMED_EXPANSION, "u_expansion": self.u_expansion or u_expansion}
            assumed.append("expansion")
        elif room.cautious and "u_expansion" not in given:
            figures["u_expansion"] = rooms.HANDBOOK_SHARE * abs(self.expansion or 0.0)
        stated = self.model_copy(update=figures)
        stated._assumed = tuple(assumed)
        return stated

    @property
    def scales(self) -> ThermalBody:
        """The machine's scales, at the workpiece's temperature if they share it."""
        scale = self.scale or ThermalBody()
        if not self.shared:
            return scale
        compensated = self.compensated if scale.compensated is None else scale.compensated
        shared = {"temperature": self.temperature, "u_temperature": self.u_temperature}
        return scale.model_copy(update={**shared, "compensated": compensated})

    @property
    def strains(self) -> dict[str, float]:
        """The standard uncertainty of the points' scale from each cause.

        Scales that share the workpiece's temperature grow with it, so only the difference of the
        coefficients counts: |α - α_scale| u(T).
        """
        scales = self.scales
        of_workpiece, of_scales = self.from_temperature, scales.from_temperature
        if self.shared:
            of_workpiece = abs((self.expansion or 0) - (scales.expansion or 0)) * self.u_uncorrected
            of_scales = 0.0
        return {
            "temperature": of_workpiece,
            "expansion": self.from_expansion,
            "scale": math.hypot(of_scales, scales.from_expansion),
        }

    @property
    def correction(self) -> float:
        """The factor that takes the points to 20 °C. A warm workpiece reads long, and a warm scale reads short."""
        return self.scales.growth / self.growth

    def messages(self) -> Iterator[Message]:
        if not _USUAL[0] <= self.temperature <= _USUAL[1]:
            yield warning(
                "temperature-unusual",
                f"the workpiece's temperature is taken as {self.temperature:g} °C; it cannot be given in °F",
            )
        if self.compensated is None and self.temperature != REFERENCE:
            yield warning(
                "compensation-unknown",
                f"it is not said whether the points are corrected from {self.temperature:g} to 20 °C, so the values "
                "stand as measured and U holds the whole difference; if the machine has corrected them, give "
                "`compensated`, and if it has not, set that to false (on the command line, `uncompensated`)",
            )
        scale = self.scale or ThermalBody()
        is_alike = (scale.temperature, scale.u_temperature) == (self.temperature, self.u_temperature)
        if is_alike and self.u_temperature and not self.shared:
            yield note(
                "temperatures-independent",
                "the workpiece's and the scales' temperatures are taken as independent; if both follow the room, "
                "set thermal.shared = true in the instrument",
            )
        if self.correction != 1:
            yield note(
                "temperature-corrected",
                f"the points were corrected to 20 °C, by {(self.correction - 1) * 1e6:+.4g} ppm",
            )

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        points = probing.points
        shared = ", which the scales share" if self.shared else ""
        texts = {
            "temperature": f"temperature of the workpiece{shared}: {self}",
            "expansion": f"expansion coefficient of the workpiece: {self}",
            "scale": f"the scales: {self.scales}",
        }
        # The temperature acts through the coefficient, so it rests on both assumptions.
        remedies = {
            "temperature": "; ".join(_REMEDIES[key] for key in self._assumed) or None,
            "expansion": _REMEDIES["expansion"] if "expansion" in self._assumed else None,
        }
        sources: list[Source] = [
            scalings(
                labelled(f"thermal.{name}", texts[name], remedy=remedies.get(name)),
                np.full((1, 3), strain),
                points,
            )
            for name, strain in self.strains.items()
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
            text = f"steady drift from the first point to the last, {error_size(self.drift)} along each axis"
            sources.append(Modes(**labelled("thermal.drift", text, systematic=False), modes=ramp))
        return sources


class ThermalInstrument(Instrument):
    """An instrument that measures parts large enough for their temperature to matter."""

    thermal: Thermal = Field(default_factory=Thermal)

    def correction(self, placement: Placement) -> Correction:
        return Correction(scale=self.thermal.correction, messages=tuple(self.thermal.messages()))

    def in_room(self, room: Room) -> Self:
        if room == Room():
            return self
        return self.model_copy(update={"thermal": self.thermal.in_room(room)})

    @property
    def strain_left_out(self) -> float:
        """The standard uncertainty of the points' scale that a cautious task would add to the stated ones."""
        if any(selects(selector, "thermal.temperature", True) for selector in self.off):
            return 0.0
        cautious = self.thermal.in_room(Room(cautious=True))
        variances = [sum(strain**2 for strain in each.strains.values()) for each in (cautious, self.thermal)]
        return math.sqrt(max(variances[0] - variances[1], 0.0))
