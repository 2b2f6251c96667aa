"""Where the variogram's errors act: along z on what a microscope sees from above, and more on its slopes."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.fields.cloud_field import WhiteField, cloud_field
from probecast.fields.field import Field
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.nested_field import ScaledField, SumField
from probecast.fields.variogram import FORMULAS, Variogram
from probecast.geometry.residuals import surface_normals
from probecast.instruments.microscope.scans import Move, scan_groups
from probecast.instruments.microscope.tables import SlopeTable, slopes_of
from probecast.instruments.source import error_size
from probecast.messages import Message, note, warning
from probecast.shown_units import wording_unit
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import Surface

_STEEP = math.radians(75)  # a steeper face is hardly moved by errors along z
# A feature is a wall if more than this share of its points are that steep. Half of a ball has 7 % of them.
_WALL_SHARE = 0.25
_SLOPED = math.radians(20)  # the slope from which it is said that the noise may have grown
_BEYOND_CALIBRATED = math.radians(10)  # further than this, the factor's extrapolation is warned of
_MOST_SAMPLED = 2000  # points, which tell how steep a feature is


def _sampled_slopes(surface: Surface) -> Floats:
    if surface.feature.shape == "point" or surface.feature.normals is not None:
        return slopes_of(surface.normals)
    some = surface.points[None]
    if some.shape[1] > _MOST_SAMPLED:
        some = some[:, np.random.default_rng(0).integers(0, some.shape[1], _MOST_SAMPLED)]
    return slopes_of(surface_normals(surface.element, some)[0])


def walls(probing: Probing) -> list[str]:
    """The features that errors along z would hardly move."""
    surfaces = probing.surfaces
    return [name for name in surfaces if np.mean(_sampled_slopes(surfaces[name]) > _STEEP) > _WALL_SHARE]


class HeightErrors:
    """The task's points as the variogram's fields move them. `walls` are moved along their normals."""

    def __init__(self, probing: Probing, slope: SlopeTable | None, walls: Collection[str]) -> None:
        self._probing, self._slope, self._walls = probing, slope, walls
        self._from_above = [name for name in probing.surfaces if name not in walls]
        self._groups = scan_groups(probing, self._from_above)

    @cached_property
    def _factors(self) -> Floats | None:
        """(N,): on the noise of each point, at the slope of its feature's least-squares element."""
        return None if self._slope is None else self._slope.at(slopes_of(self._probing.normals))

    def moves(self, variogram: NestedVariogram, *, grows_with_slope: bool) -> list[Move]:
        """An independent field on each scan, and one on its walls."""
        moves = []
        for group in self._groups:
            field = group.field(variogram)
            if grows_with_slope and self._factors is not None:
                field = ScaledField(field, self._factors[group.rows])
            moves.append(Move(field, group.rows))
        for group in scan_groups(self._probing, self._walls):
            field = _field_in_space(variogram, self._probing.points[group.rows])
            if grows_with_slope and self._slope is not None:
                field = ScaledField(field, np.array(max(self._slope.factors)))
            moves.append(Move(field, group.rows, directions=self._probing.normals[group.rows]))
        return moves

    def remarks(self) -> Iterator[Message]:
        for name in self._walls:
            yield warning(
                "feature-steep",
                f"feature {name!r} is nearly vertical, and a microscope looks along z. Its errors are taken along its "
                "normals, at the size of the height errors, which may be too small. For a cloud from a laser scanner "
                'or CT use kind = "scanner"; otherwise give perturbation.x and perturbation.y',
                subject=f"features.{name}",
            )
        for name in self._from_above:
            steepest = float(np.quantile(_sampled_slopes(self._probing.surfaces[name]), 0.95))
            reaches = f"its slope reaches {math.degrees(steepest):.0f}°"
            if self._slope is None and steepest > _SLOPED:
                yield note(
                    "slope-not-calibrated",
                    f"{reaches}, and the noise is taken to be the same at every slope, though it often grows. "
                    "Calibrate the variogram from repeated scans of a ball, or of this part",
                ).about(feature=name)
            elif self._slope is not None and steepest > self._slope.angles[-1] + _BEYOND_CALIBRATED:
                yield warning(
                    "slope-extrapolated",
                    f"{reaches}, but the noise is calibrated only up to {math.degrees(self._slope.angles[-1]):.0f}°, "
                    "and is extrapolated from there; calibrate on steeper slopes",
                ).about(feature=name)


def _field_in_space(variogram: NestedVariogram, points: Floats) -> Field:
    """A lay means nothing on a wall, so each structure keeps its longer range, which averages out least."""
    isotropic = [
        Variogram(each.model, each.sill, max(each.range, each.across)) for each in variogram.structures
    ]
    return SumField([*(cloud_field(each, points) for each in isotropic), WhiteField(variogram.nugget)])


def described(variogram: NestedVariogram, slope: SlopeTable | None) -> str:
    """The variogram in words, for a report."""
    nugget = f"nugget {wording_unit(small=True).squared.text(variogram.nugget)}"
    if (plain := variogram.isotropic) is not None:
        text = f"{plain.model}, {FORMULAS[plain.model]}; "
        text += f"sill {wording_unit(small=True).squared.text(plain.sill)}, {nugget}, range {error_size(plain.range)}"
    else:
        text = "; ".join([nugget, *map(_structure_text, variogram.structures)])
    if slope is not None:
        first, last = (
            f"{slope.factors[end]:.3g} at {math.degrees(slope.angles[end]):.0f}°" for end in (0, -1)
        )
        text += f"; times a factor for the slope, from {first} to {last}"
    return text


def _structure_text(structure: Structure) -> str:
    unit = wording_unit(small=True)
    text = f"{structure.model}, sill {unit.squared.text(structure.sill)}, range {unit.text(structure.range, '.4g')}"
    if not structure.is_isotropic:
        text += f" along {math.degrees(structure.lay):.4g}° and {unit.text(structure.across, '.4g')} across"
    return text + (f", period {unit.text(structure.period, '.4g')}" if structure.period else "")
