"""The table of `kind = "microscope"` (Moroni, Syam and Petrò 2018).

A microscope's height errors are correlated between neighbouring points. Each run adds a Gaussian field with the
instrument's variogram to the measured heights. Such a field averages out over a large area, so the errors that do
not are sources of their own: the scales, the residual flatness, the offset and tilt of a scan or a tile, and stitching.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from probecast.errors import InputError, in_file, located
from probecast.instruments.instrument import Instrument
from probecast.instruments.microscope import scan_sources
from probecast.instruments.microscope.height_errors import HeightErrors, described, walls
from probecast.instruments.microscope.lay_check import check_lay
from probecast.instruments.microscope.presets import is_contributor_preset, named_table, warnings_in
from probecast.instruments.microscope.scan_sources import Scans
from probecast.instruments.microscope.tables import (
    Offset,
    Perturbation,
    Scale,
    Stitching,
    Tilt,
    VariogramTable,
)
from probecast.instruments.source import Source, error_size
from probecast.messages import Messages
from probecast.schema import Length, Positive, Size, context_of, parse
from probecast.shown_units import length_text, wording_unit
from probecast.tolerancing.probing import Probing
from probecast.units import quantity

# How well repeated scans of a sample give the noise variance on a part. An assumption, which the result states.
NOISE_TOLERANCE = 0.2
# A nested variogram is raised until it covers every null step, so the noise may be as little as this share of it.
_LEAST_OF_NESTED = 0.4
_FAR_LARGER = 10  # times the scan: such a tile is more likely a wrong unit than a field of view


class Microscope(Instrument):
    influences: ClassVar[Mapping[str, str]] = {
        "field.variogram": "the height errors of single points and their correlation",
        "field.contributors": "changes of light, lens, tilt and other settings",
        "scale.vertical": "the vertical scale",
        "scale.lateral": "the lateral scale",
        "optics.flatness": "the instrument's residual flatness",
        "offset": "drift between scans, and stitching",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "the optics' limited resolution, and artefacts at edges and steep flanks",
        "height offsets between different materials",
        "lateral distortion, and temperature",
    )
    optional_sources: ClassVar[tuple[str, ...]] = (
        "offset.scan", "offset.tile", "tilt.scan", "tilt.tile", "stitching.offset", "stitching.tilt",
        *(f"perturbation.{motion}" for motion in Perturbation.model_fields),
    )  # fmt: skip

    scans_from_above: ClassVar[bool] = True
    noise_varies: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("variogram", "contributors")

    kind: Literal["microscope"]
    variogram: VariogramTable | None = None
    contributors: dict[str, Size] = Field(default_factory=dict)
    combination: Literal["variances", "moroni-2018"] = "variances"
    scale: Scale = Field(default_factory=Scale)
    residual_flatness: Size = 0.0
    offset: Offset = Field(default_factory=Offset)
    tilt: Tilt = Field(default_factory=Tilt)
    stitching: Stitching = Field(default_factory=Stitching)
    tile: tuple[Annotated[Length, Positive], Annotated[Length, Positive]] | None = None
    perturbation: Perturbation = Field(default_factory=Perturbation)

    @model_validator(mode="before")
    @classmethod
    def _inherits_warnings(cls, data: Any, info: ValidationInfo) -> Any:
        """A table that is taken from another file brings the warnings of that file's calibration."""
        if not isinstance(data, Mapping) or not isinstance(own := data.get("warnings", ()), list | tuple):
            return data
        named = [name for key in cls.file_keys if isinstance(name := data.get(key), str)]
        inherited = [text for name in named for text in warnings_in(name, context_of(info))]
        return {**data, "warnings": [*own, *inherited]} if inherited else data

    @field_validator("variogram", mode="before", json_schema_input_type=VariogramTable | str | None)
    @classmethod
    def _named_variogram(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        table, units = named_table("variogram", value, context_of(info))
        with located(in_file(value)):
            return parse(VariogramTable, table, replace(context_of(info), units=units))

    @field_validator("contributors", mode="before", json_schema_input_type=dict[str, Size] | str)
    @classmethod
    def _named_contributors(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        table, units = named_table("contributors", value, context_of(info))
        with located(in_file(value)):
            return {name: f"{quantity(size, 'length', units)!r} mm" for name, size in table.items()}

    @model_validator(mode="after")
    def _tiles_have_a_size(self) -> Self:
        of_tiles = {
            "offset.tile": self.offset.tile,
            "tilt.tile": self.tilt.tile,
            "stitching": self.stitching.offset or self.stitching.tilt,
        }
        for key, size in of_tiles.items():
            if size and self.tile is None:
                raise InputError(f"{key} needs the tiles' size: tile = [width, height]")
        return self

    @property
    def separates_noise(self) -> bool:
        return self.variogram is None or self.variogram.origin in (None, "repeated-scans")

    @property
    def noise_share(self) -> tuple[float, float]:
        """The least and the most that the true noise variance may be, in shares of the simulated one.

        Only a variogram from repeated scans sets a lower bound. Contributors are the most that a setting may
        add, so they do not count towards it.
        """
        if self.variogram is None or self.variogram.origin != "repeated-scans":
            return 0.0, 1 + NOISE_TOLERANCE
        own = self.variogram.variogram.variance
        certain = own / (own + self.added_sill) if own else 0.0
        least = 1 - NOISE_TOLERANCE if self.variogram.variogram.isotropic else _LEAST_OF_NESTED
        return least * certain, 1 + NOISE_TOLERANCE

    @property
    def added_sill(self) -> float:
        """What the contributors sᵢ add to the sill s, in mm²: Σ sᵢ², unless the paper's printed rule is chosen."""
        squares = sum(size**2 for size in self.contributors.values())
        if self.combination == "variances" or self.variogram is None or not squares:
            return squares
        # The paper prints sqrt(s² + Σ sᵢ²) as the new sill, on the numbers in µm² and µm.
        sill = self.variogram.variogram.sill * 1e6
        return (math.sqrt(sill**2 + squares * 1e6) - sill) / 1e6

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        scans = Scans(probing, messages)
        sources = [
            *self._fields(scans, probing, messages),
            *scan_sources.scales(scans, self.scale),
            *scan_sources.residual_flatness(scans, self.residual_flatness, self.tile),
            *scan_sources.offsets(scans, self.offset, self.tile),
            *scan_sources.tilts(scans, self.tilt, self.tile),
            *scan_sources.stitching(scans, self.stitching, self.tile),
            *scan_sources.perturbations(scans, self.perturbation),
        ]
        if not sources:
            raise InputError(
                'no error is given, so U would be zero; give at least a variogram, as in variogram = "titanium"'
            )
        self._check(scans, probing, messages)
        return sources

    def _fields(self, scans: Scans, probing: Probing, messages: Messages) -> Iterator[Source]:
        """The variogram's field, and one of the same correlation for the contributors."""
        if self.variogram is None:
            if self.added_sill:
                raise InputError(
                    "contributors add to the variogram's sill and share its range, so they need a variogram; "
                    "for an error that moves a whole scan, use offset.scan"
                )
            return
        is_moved_sideways = any(getattr(self.perturbation, motion) for motion in ("x", "y", "rx", "ry", "rz"))
        errors = HeightErrors(
            probing, self.variogram.slope, walls=() if is_moved_sideways else walls(probing)
        )
        messages.extend(errors.remarks())
        model = self.variogram.variogram
        if not self.separates_noise:
            messages.extend(check_lay(probing.surfaces, model))
        if model.variance:
            text = described(model, self.variogram.slope)
            yield scans.random("field.variogram", text, errors.moves(model, grows_with_slope=True))
        if self.added_sill:
            listed = ", ".join(f"{name} {error_size(size)}" for name, size in self.contributors.items())
            rule = "as variances"
            if self.combination != "variances":
                rule = "by the rule printed in Moroni et al. (2018)"
            added = wording_unit(small=True).squared.text(self.added_sill)
            text = f"{listed}; added {rule}, they raise the sill by {added}"
            moves = errors.moves(model.with_sill(self.added_sill), grows_with_slope=False)
            yield scans.random("field.contributors", text, moves)
            if is_contributor_preset(self.contributors):
                messages.warn(
                    "contributors-preset",
                    "the contributors are a preset: one focus-variation instrument's ranges of sigma (Moroni, Syam "
                    "and Petrò 2018). Calibrate your own before you state this U",
                )
            if self.combination != "variances":
                messages.warn(
                    "combination-rule-inconsistent",
                    "the rule moroni-2018 adds µm² to µm⁴, and depends on the unit; use it only to compare",
                )
        if self.variogram.origin == "published":
            messages.warn(
                "variogram-preset",
                "the variogram is a preset: one focus-variation instrument's values (Moroni, Syam and Petrò 2018). "
                "Calibrate your own before you state this U",
            )
        if not self.separates_noise:
            messages.warn(
                "variogram-single-scan",
                "the variogram comes from a single scan, so it holds the sample's roughness as well as the noise. "
                "No noise bias is taken off a form or a height parameter: their intervals are about the measured "
                "value, noise included, and not the true one. Calibrate from repeated scans to separate the two",
            )
        elif self.variogram.origin is None:
            messages.note(
                "variogram-origin-assumed",
                "the variogram's origin is not given, so it is taken to be the instrument's error alone",
            )

    def _check(self, scans: Scans, probing: Probing, messages: Messages) -> None:
        if not (self.scale.vertical and self.scale.lateral and self.residual_flatness):
            messages.note(
                "microscope-sources-missing",
                "short-range errors average out over many points; a size or a step has its whole U only with "
                "scale and residual_flatness given",
            )
        widest = max(high - low for group in scans.groups for low, high in group.bounds)
        if self.tile is not None and min(self.tile) > _FAR_LARGER * widest:
            messages.warn(
                "tile-too-large",
                f"a tile of {wording_unit().number(self.tile[0], '.6g')} by {length_text(self.tile[1], '.6g')} "
                f"is far larger than the scans of {length_text(widest)}, "
                "so they have no seams, and no error of stitching; check the unit of `tile`",
            )
        if self.tile is not None and not (self.stitching.offset or self.stitching.tilt):
            messages.note(
                "stitching-left-out",
                "the scans are tiled, and errors that accumulate from seam to seam are not in U; give `stitching`",
            )
        messages.extend(self.unused_roughness(probing))
