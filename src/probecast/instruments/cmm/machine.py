"""The virtual CMM (ISO/TS 15530-4): a tactile machine's probe, geometry, temperature and surface as sources.

What the instrument file does not give is derived from the MPE formula, as `data_sheet` describes.
"""

import math
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from probecast.errors import InputError, located, unknown
from probecast.instruments.cmm.data_sheet import derive_geometry, derive_probe
from probecast.instruments.cmm.geometry import Geometry
from probecast.instruments.cmm.probe import Probe, Styli
from probecast.instruments.cmm.residual_check import check_noise
from probecast.instruments.gaussian_sources import joined, white_parts
from probecast.instruments.instrument import Instrument, SourceTable
from probecast.instruments.mpe import MpeFormula
from probecast.instruments.source import Source, labelled, micrometres
from probecast.instruments.thermal import Thermal
from probecast.messages import Message, Messages
from probecast.schema import Size
from probecast.tolerancing.probing import Probing

MAX_STYLI, MAX_STYLUS_NAME = 64, 100
# The sources hold their modes at every point, and the probe's for each stylus.
MAX_POINTS, MAX_STYLUS_POINTS = 5_000_000, 10_000_000


class SurfaceErrors(SourceTable):
    """The roughness under each probed point, for the features that give none of their own."""

    influences: ClassVar[Mapping[str, str]] = {"surface.roughness": "surface roughness"}

    roughness: Size = 0.0

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        sizes = np.full(len(probing.points), self.roughness)
        for name, surface in probing.surfaces.items():
            if surface.feature.roughness is not None:
                sizes[probing.slices[name]] = surface.feature.roughness
        label = labelled(
            "surface.roughness", f"roughness under each point, {micrometres(sizes)}", systematic=False
        )
        return joined(label, white_parts(label, probing.normals, sizes))


class Cmm(Instrument):
    influences: ClassVar[Mapping[str, str]] = {
        "probe.noise": "probing noise",
        "probe.radius": "the effective tip radius",
        "probe.lobing": "the probe's dependence on direction",
        "geometry": "the machine's geometry errors",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "deformation by clamping, weight or probing force, unless given as a term",
        "dirt, and dynamic errors in fast scanning",
    )
    optional_sources: ClassVar[tuple[str, ...]] = (
        "probe.offset",
        *(f"geometry.{key}" for key in Geometry.model_fields if key not in ("travel", "stack")),
    )
    most_points: ClassVar[int] = MAX_POINTS

    kind: Literal["cmm"] = "cmm"
    mpe: MpeFormula | None = None
    b: float = Field(1 / math.sqrt(3), gt=0, le=10)
    mpe_probing: Size | None = None
    mpe_scanning: Size | None = None
    probe: Probe = Field(default_factory=Probe)
    styli: dict[str, Probe] = Field(default_factory=dict)
    geometry: Geometry = Field(default_factory=Geometry)
    thermal: Thermal = Field(default_factory=Thermal)
    surface: SurfaceErrors = Field(default_factory=SurfaceErrors)

    @property
    def correction(self) -> float:
        return self.thermal.correction

    def correction_messages(self) -> list[Message]:
        return list(self.thermal.messages())

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        self.check_points(len(probing.points))
        styli = Styli(probing, self._probes(probing, messages))
        geometry = derive_geometry(self.mpe, self.b, self.geometry) if self.mpe else self.geometry
        check_noise(probing, styli.each_point("noise"), messages)
        if len(styli.probes) > 1 and all(probe.offset is None for probe in styli.probes.values()):
            messages.warn(
                "stylus-offsets-missing",
                "several styli are used, but the error of their offsets (probe.offset) is not given",
            )
        if self.mpe and self.mpe(np.linalg.norm(np.ptp(probing.points, axis=0))) >= self.mpe.cap:
            messages.warn(
                "mpe-cap-reached",
                "the part is long enough to reach the MPE's cap, which the simulation does not apply",
            )
        return [
            *styli.sources(),
            *geometry.sources(probing, styli.each_vector("tip"), messages),
        ]

    def _probes(self, probing: Probing, messages: Messages) -> dict[str, Probe]:
        """The complete probe of each stylus in use: its own keys, else those of `probe`, else the MPE's."""
        common = self.probe
        if self.mpe or self.mpe_probing is not None or self.mpe_scanning is not None:
            derived, split = derive_probe(self.mpe, self.b, self.mpe_probing, self.mpe_scanning)
            common = common.over(derived)
            given = [key for key in ("radius", "lobing", "noise") if getattr(self.probe, key) is not None]
            formula = f"MPE {self.mpe} µm" if self.mpe else "the probing MPE"
            text = f"assumed from {formula} with u = {self.b:.3g} × MPE: the constant's variance is {split}"
            if given:
                text += f", but the values given for {' and '.join(given)} are used"
            if self.mpe and self.mpe.slope:
                text += "; the rest is scale, squareness and a random field"
            messages.note("mpe-split-assumed", text)
        names = sorted(
            {name for surface in probing.surfaces.values() for name in surface.feature.styli or ("",)}
        )
        if max(map(len, names)) > MAX_STYLUS_NAME:
            raise InputError(f"a stylus's name is longer than the limit of {MAX_STYLUS_NAME} characters")
        if len(names) > MAX_STYLI:
            raise InputError(f"the points name {len(names)} styli; the limit is {MAX_STYLI}")
        if len(names) * len(probing.points) > MAX_STYLUS_POINTS:
            raise InputError(f"styli times points are more than the limit of {MAX_STYLUS_POINTS:,}")
        for name in names:
            if name and self.styli and name not in self.styli:
                with located("styli"):
                    raise unknown("stylus", name, self.styli)
        return {name: self.styli.get(name, Probe()).over(common) for name in names}
