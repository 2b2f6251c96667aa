"""The virtual CMM (ISO/TS 15530-4): a tactile machine's probe, geometry, temperature and surface as sources.

What the instrument file does not give follows from the data sheet and the certificate, as `evidence` describes.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located, unknown
from probecast.instruments.cmm import rotation
from probecast.instruments.cmm.certificate import LengthTestTable, Measured, RatedMpe
from probecast.instruments.cmm.data_sheet import DEFAULT_B, TESTED_OFFSET
from probecast.instruments.cmm.error_map import ErrorMap
from probecast.instruments.cmm.error_sizes import GeometrySizes
from probecast.instruments.cmm.evidence import Evidence
from probecast.instruments.cmm.geometry import Geometry
from probecast.instruments.cmm.probe import Probe, Styli
from probecast.instruments.cmm.remarks import remarks
from probecast.instruments.cmm.residual_check import check_noise
from probecast.instruments.correction import Correction
from probecast.instruments.gaussian_sources import Modes, joined, white_parts
from probecast.instruments.instrument import SourceTable
from probecast.instruments.mpe import Mpe, MpeFormula
from probecast.instruments.source import Source, error_size, labelled
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Message, Messages, note, warning
from probecast.schema import Size
from probecast.shown_units import length_text
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.probing import Placement, Probing

MAX_STYLI, MAX_STYLUS_NAME = 64, 100
# The sources hold their modes at every point, and the probe's for each stylus.
MAX_POINTS, MAX_STYLUS_POINTS = 5_000_000, 10_000_000
_SCAN = 100  # a feature with this many points is taken to be scanned
_TESTED_SHARE = 0.66  # of the machine's diagonal: the longest gauge that ISO 10360-2 asks for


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
            "surface.roughness", f"roughness under each point, {error_size(sizes)}", systematic=False
        )
        return joined(label, white_parts(label, probing.normals, sizes))


class Cmm(ThermalInstrument):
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
        "geometry.rotation",
        "geometry.map",
        *(f"geometry.{key}" for key in Geometry.model_fields if key not in ("travel", "stack")),
    )
    most_points: ClassVar[int] = MAX_POINTS
    file_keys: ClassVar[tuple[str, ...]] = ("map.x", "map.y", "map.z")

    kind: Literal["cmm"] = "cmm"
    mpe: MpeFormula | None = None
    mpe_by_temperature: tuple[RatedMpe, ...] = ()
    b: float | None = Field(None, gt=0, le=10)
    mpe_probing: Size | None = None
    mpe_scanning: Size | None = None
    measured: Measured = Field(default_factory=Measured)
    length_test: LengthTestTable | None = None
    map: ErrorMap | None = None
    probe: Probe = Field(default_factory=Probe)
    styli: dict[str, Probe] = Field(default_factory=dict)
    geometry: Geometry = Field(default_factory=Geometry)
    surface: SurfaceErrors = Field(default_factory=SurfaceErrors)

    @model_validator(mode="after")
    def _has_one_mpe(self) -> Self:
        if self.mpe is not None and self.mpe_by_temperature:
            raise InputError("give mpe or mpe_by_temperature, not both")
        if self.length_test is not None and self.rated_mpe is None:
            raise InputError("a length test needs the mpe too, for the errors that it does not test")
        return self

    def with_mpe(self, mpe: Mpe) -> Self:
        return self.model_copy(update={"mpe": mpe, "mpe_by_temperature": ()})

    @property
    def rated_mpe(self) -> Mpe | None:
        """The MPE that holds at the part's temperature."""
        return self._rating()[0].mpe if self.mpe_by_temperature else self.mpe

    @property
    def length_factor(self) -> float:
        """The b in u(L) = b MPE(L). A test that does not hold cannot lower it."""
        if self.b is None:
            return DEFAULT_B
        return self.b if self._tests_hold() else max(self.b, DEFAULT_B)

    @property
    def improvement(self) -> str | None:
        if self.rated_mpe is None:
            return None
        if not self._tests_hold():
            return "have the machine tested again"
        if self.length_test is None or self.measured.probing_form is None:
            return "enter the machine's length test and probing form, with calibrate length-test"
        return "measure it on a more accurate machine"

    def _rating(self) -> tuple[RatedMpe, bool]:
        """The narrowest range that holds the part's temperature, or else the widest; and whether it does."""
        reach = math.sqrt(3) * self.thermal.u_temperature  # the limits of a rectangular distribution
        ratings = sorted(self.mpe_by_temperature, key=lambda each: each.width)
        for rating in ratings:
            if rating.holds_for(self.thermal.temperature - reach, self.thermal.temperature + reach):
                return rating, True
        return ratings[-1], False

    def _tests_hold(self) -> bool:
        """Whether the tests may narrow U. They are taken to have been made in the best room that is rated."""
        if self.certificate is not None and not self.certificate.holds:
            return False
        if not self.mpe_by_temperature:
            return True
        rating, holds = self._rating()
        return holds and rating.width == min(each.width for each in self.mpe_by_temperature)

    def standing(self) -> Iterator[Message]:
        yield from super().standing()
        yield from self.measured.beyond_limits(probing=self.mpe_probing, scanning=self.mpe_scanning)
        if self.map is not None:
            yield from self.map.messages()
        if not self.mpe_by_temperature:
            return
        rating, holds = self._rating()
        text = (
            f"the MPE for {rating.temperature[0]:g} to {rating.temperature[1]:g} °C is used, {rating.mpe} µm"
        )
        if holds:
            yield note("mpe-by-temperature", text)
        else:
            yield warning(
                "temperature-not-rated", f"{text}, but the part may be outside that range, where no MPE holds"
            )

    def correction(self, placement: Placement) -> Correction:
        thermal = super().correction(placement)
        if self.map is None or self.map.compensated:
            return thermal
        mapped = note("map-corrected", f"the points were corrected for {', '.join(self.map.names)}")
        return replace(
            thermal, errors=partial(self._mapped_errors, placement), messages=(*thermal.messages, mapped)
        )

    def _mapped_errors(self, placement: Placement, feature: Feature) -> Floats:
        """The map's errors (n, 3) at a feature's points, in the part's coordinates."""
        assert self.map is not None
        names = feature.styli or ("",)
        tip_of = {name: self._probe(name).tip or (0.0, 0.0, 0.0) for name in set(names)}
        tips = np.broadcast_to([tip_of[name] for name in names], feature.points.shape)
        positions = placement.transform.to_outer(feature.points) - tips
        return placement.transform.directions_to_inner(self.map.errors(positions, tips, self.geometry.stack))

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        self.check_points(len(probing.points))
        evidence = Evidence(
            mpe=self.rated_mpe,
            b=self.b,
            length_test=self.length_test,
            measured=self.measured,
            probing_limit=self.mpe_probing,
            scanning_limit=self.mpe_scanning,
            narrows=self._tests_hold(),
        )
        sizes = self._geometry_sizes(probing, evidence, messages)
        counts = [len(surface.points) for surface in probing.surfaces.values()]
        styli = Styli(
            probing=probing,
            probes=self._probes(probing),
            touching=evidence.probe(),
            scanning=evidence.probe(scanning=True),
            scanned=np.repeat(counts, counts) >= _SCAN,
            qualification=evidence.qualification(),
            unknown_tip=math.hypot(evidence.qualification(), sizes.rotation * TESTED_OFFSET),
        )
        check_noise(probing, styli.each_point("noise"), messages)
        messages.extend(remarks(evidence, styli))
        tips = styli.each_vector("tip")
        sources = [*styli.sources(), *self.geometry.sources(probing, tips, sizes, messages)]
        if not self.geometry.has_rotations:
            arms = rotation.arms_beyond_length_test if evidence.tests_lengths else rotation.arms_beyond_mpe
            sources += rotation.rotation_sources(probing, sizes.rotation, styli.tip_differences(), arms(tips))
        return sources + self._map_sources(probing, tips)

    def _geometry_sizes(self, probing: Probing, evidence: Evidence, messages: Messages) -> GeometrySizes:
        span = float(np.linalg.norm(np.ptp(probing.points, axis=0)))
        if evidence.mpe and evidence.mpe(span) >= evidence.mpe.cap:
            messages.warn(
                "mpe-cap-reached",
                "the part is long enough to reach the MPE's cap, which the simulation does not apply",
            )
        if self.length_test is not None and _TESTED_SHARE * span > (
            longest := self.length_test.lengths.max()
        ):
            evidence = replace(evidence, narrows=False)
            messages.note(
                "beyond-length-test",
                f"the part spans {length_text(span, '.0f')}, and the length test only {length_text(longest, '.0f')}, "
                "so that test does not narrow the geometry errors",
            )
        sizes = evidence.geometry()
        return self.map.narrowed(sizes) if self.map is not None and self._tests_hold() else sizes

    def _map_sources(self, probing: Probing, tips: Floats) -> list[Source]:
        if self.map is None:
            return []
        placed = probing.placement.transform
        modes = self.map.residual_modes(placed.to_outer(probing.points) - tips, tips, self.geometry.stack)
        label = labelled("geometry.map", f"what the map of {', '.join(self.map.names)} leaves")
        return [Modes(**label, modes=placed.directions_to_inner(modes))]

    def _probe(self, name: str) -> Probe:
        """What is given for a stylus: its own keys, else those of `probe`."""
        return self.styli.get(name, Probe()).over(self.probe)

    def _probes(self, probing: Probing) -> dict[str, Probe]:
        """The styli in use."""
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
        return {name: self._probe(name) for name in names}
