"""A microscope's error sources, set up for the scans of one task."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from probecast.fields.nested import NestedVariogram
from probecast.fields.pattern_fields import GroupField, PolynomialField
from probecast.fields.tile_fields import StitchingField, TiltField
from probecast.instruments.gaussian_sources import scalings
from probecast.instruments.microscope.scans import (
    ROTATIONS,
    FieldSource,
    Motion,
    Move,
    ScanGroup,
    scan_groups,
)
from probecast.instruments.microscope.tables import Offset, Perturbation, Scale, Stitching, Tilt
from probecast.instruments.source import Source, error_size, labelled
from probecast.messages import Messages
from probecast.tolerancing.probing import Probing

Tile = tuple[float, float] | None


class Scans:
    """A task's points by scan, from which field sources are made."""

    def __init__(self, probing: Probing, messages: Messages) -> None:
        self.points = probing.points
        self._probing = probing
        self._messages = messages

    @cached_property
    def groups(self) -> list[ScanGroup]:
        return scan_groups(self._probing, self._probing.surfaces)

    def source(self, name: str, description: str, moves: Iterable[Move], *, systematic: bool) -> Source:
        return FieldSource(
            **labelled(name, description, systematic=systematic), moves=tuple(moves), nominal=self.points
        )

    def random(self, name: str, description: str, moves: list[Move]) -> Source:
        """A source of random fields, whose description tells how they are drawn."""
        methods = dict.fromkeys(move.field.method for move in moves)
        for method in methods:
            if method.startswith("approximate"):
                self._messages.note(
                    "field-off-grid", f"{name}: no exact method suits these points, so the field is {method}"
                )
        return self.source(name, f"{description}; {'; '.join(methods)}", moves, systematic=False)


def scales(scans: Scans, scale: Scale) -> Iterator[Source]:
    """The vertical and the lateral scale errors, which all scans share."""
    motions: dict[str, tuple[Motion, ...]] = {"vertical": ("z",), "lateral": ("x", "y")}
    for name, axes in motions.items():
        if size := getattr(scale, name):
            text = f"{100 * size:.3g} % along {' and, independently, '.join(axes)}"
            deviations = size * np.eye(3)[["xyz".index(axis) for axis in axes]]
            yield scalings(labelled(f"scale.{name}", text), deviations, scans.points)


def residual_flatness(scans: Scans, deviation: float, tile: Tile) -> Iterator[Source]:
    """A smooth height error over the field of view. It comes from the optics, so it is the same in every tile."""
    if not deviation:
        return
    within = np.empty((len(scans.points), 2), np.float32)
    for group in scans.groups:
        within[group.rows] = group.tiling(tile).within
    field = PolynomialField(deviation, within)
    text = f"{error_size(deviation)} rms over {'each tile' if tile else 'the whole scan'}; {field.method}"
    yield scans.source("optics.flatness", text, [Move(field, slice(None))], systematic=True)


def offsets(scans: Scans, offset: Offset, tile: Tile) -> Iterator[Source]:
    """Height offsets that are drawn for each scan (drift), and for each tile (stitching)."""
    for name, size, cut in (("scan", offset.scan, None), ("tile", offset.tile, tile)):
        if size:
            moves = [Move(GroupField(size, group.tiling(cut).numbers), group.rows) for group in scans.groups]
            text = f"{error_size(size)} along z, drawn for each {name}"
            yield scans.source(f"offset.{name}", text, moves, systematic=False)


def tilts(scans: Scans, tilt: Tilt, tile: Tile) -> Iterator[Source]:
    """Tilts about the middle of each scan, and of each tile: the stage pitches and rolls as it moves."""
    for name, size, cut in (("scan", tilt.scan, None), ("tile", tilt.tile, tile)):
        if size:
            moves = [Move(TiltField(size, group.tiling(cut)), group.rows) for group in scans.groups]
            text = f"{size * 1e6:.3g} µrad about x and about y, drawn for each {name}"
            yield scans.source(f"tilt.{name}", text, moves, systematic=False)


def stitching(scans: Scans, seam: Stitching, tile: Tile) -> Iterator[Source]:
    """The mismatches at the seams between tiles, which accumulate over a scan."""
    kinds = {
        "offset": (seam.offset, 0.0, f"{error_size(seam.offset)} in height"),
        "tilt": (0.0, seam.tilt, f"{seam.tilt * 1e6:.3g} µrad about x and about y"),
    }
    for name, (offset, tilt, size) in kinds.items():
        if offset or tilt:
            moves = [
                Move(StitchingField(offset, tilt, each.tiling(tile)), each.rows) for each in scans.groups
            ]
            text = f"{size} at each seam, {StitchingField.method}"
            yield scans.source(f"stitching.{name}", text, moves, systematic=False)


def perturbations(scans: Scans, perturbation: Perturbation) -> Iterator[Source]:
    """A random field for each component of the points' small rigid motions that is given."""
    motions: tuple[Motion, ...] = ("x", "y", "z", "rx", "ry", "rz")
    for motion in motions:
        if (given := getattr(perturbation, motion)) and given.u**2:
            if motion in ROTATIONS:
                size = f"{given.u * 1e6:g} µrad about {motion[-1]}"
            else:
                size = f"{error_size(given.u)} along {motion}"
            shape = f", {given.model} with a range of {error_size(given.range)}" if given.range else ""
            variogram = NestedVariogram.of(given.variogram)
            moves = [Move(group.field(variogram), group.rows, motion) for group in scans.groups]
            yield scans.random(f"perturbation.{motion}", size + shape, moves)
