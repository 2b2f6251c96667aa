"""From the file's coordinates, in which its nominals are given, to those of a datum frame.

The same datums are set up on the nominal features. A nominal point's coordinates in that frame are those
that the measured point should have in the measured frame.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable
from probecast.geometry.element import Element
from probecast.geometry.residuals import footpoints
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.schema import ReadContext, Rules, Vector
from probecast.tasks.features.registry import find_feature
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.datums import DatumSystem, datum_frame
from probecast.tolerancing.datums.drawn_axes import nearest_axes
from probecast.tolerancing.datums.frame import Frame, FrameDefinition
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import part_of_surfaces
from probecast.tolerancing.part import Part
from probecast.tolerancing.surface import Surface, prepare_surface

# Further from its nominal than this, in mm or as a share of its size, a feature is in other coordinates.
_FAR, _FAR_SHARE = 5.0, 0.1
_DECIMALS = 9  # what is rounded away is the noise of fitting perfect points
_ROUNDED_COMPONENT = 1e-7  # files round their unit vectors, so a smaller component is meant to be zero
_DRAWN_ANGLE, _PROBED_ANGLE = 1e-3, 0.03  # radians by which a drawn or a probed direction may be off
_SAME_AXES = 0.95  # the least cosine between an axis of the nominal frame and that of the measured one


@dataclass(frozen=True)
class Alignment:
    """A datum frame as it lies on the nominal part."""

    transform: Transform  # the frame (inner) in the file's coordinates (outer)
    definition: FrameDefinition
    measured: Transform  # the same frame on the measured part

    def as_measured(self, points: Floats) -> Floats:
        """Where points of the nominal part lie on the measured one."""
        return self.measured.to_outer(self.transform.to_inner(points))

    def as_drawn(self, points: Floats) -> Floats:
        return self.transform.to_outer(self.measured.to_inner(points))

    def coordinates(self, points: Floats) -> Floats:
        """The frame's coordinates of points that are given in the file's."""
        return self.transform.to_inner(points).round(_DECIMALS) + 0.0  # the sum makes -0.0 into 0.0

    def as_named(self, vectors: Floats) -> Floats:
        """The frame's coordinates or components (..., 3), in the order x, y, z in which a table gives them."""
        return self.definition.to_drawing(vectors)

    def components(self, directions: Floats) -> Floats:
        """The frame's components of directions that are given in the file's."""
        found = self.transform.directions_to_inner(directions)
        return np.where(np.abs(found) < _ROUNDED_COMPONENT, 0.0, found)


def _system(datums: tuple[str, ...], seen_from: tuple[Vector, ...] | None) -> DatumSystem:
    return replace(DatumSystem.by_least_squares(datums), rules=Rules(axes=seen_from))


def measured_frame(
    features: PartFeatures, datums: tuple[str, ...], seen_from: tuple[Vector, ...] | None
) -> Frame:
    """The least-squares frame on the measured part. `seen_from` are its x, y and z, roughly."""
    try:
        return datum_frame(measured_part(features, datums), _system(datums, seen_from))
    except InputError as error:
        raise NotEvaluable(str(error)) from None


def named_as_in_file(features: PartFeatures, datums: tuple[str, ...]) -> tuple[Vector, ...]:
    """The measured frame's axes, in the order and with the senses that lie nearest to the file's x, y and z."""
    axes = nearest_axes(measured_frame(features, datums, None), np.eye(3))
    return tuple((x, y, z) for x, y, z in axes.tolist())


def align(features: PartFeatures, datums: tuple[str, ...], seen_from: tuple[Vector, ...] | None) -> Alignment:
    """The frame of these datums on the nominal part. It must match their frame on the measured part."""
    if not datums:
        return Alignment(Transform.identity(), FrameDefinition(), Transform.identity())
    try:
        part = measured_part(features, datums)
        system = _system(datums, seen_from)
        measured, nominal = datum_frame(part, system), datum_frame(_nominal_part(features, part), system)
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    found, drawn = measured.axes[0], nominal.axes[0]
    # Where the datums leave a sign or a rotation open, the two frames may have chosen it differently.
    z = drawn[2] * np.sign(drawn[2] @ found[2])
    if nominal.definition.oriented[0]:
        x = drawn[0] * np.sign(drawn[0] @ found[0])
    else:
        x = unit(reject(found[0], z))
    axes = np.array([x, np.cross(z, x), z])
    same_constraints = all(
        getattr(measured.definition, key) == getattr(nominal.definition, key)
        for key in ("oriented", "located", "names")
    )
    if not same_constraints or not dot(axes, found).min() > _SAME_AXES:
        raise NotEvaluable(
            f"the datums {' | '.join(datums)} give another frame on the nominal than on the part"
        )
    return Alignment(
        Transform(nominal.origin[0], axes), measured.definition, Transform(measured.origin[0], found)
    )


def surface_of(features: PartFeatures, name: str) -> Surface:
    """A measured feature with its ball centres compensated."""
    try:
        built = find_feature(features.tables[name], ReadContext(), None, "")
        if not isinstance(built, Feature):
            raise InputError("it is constructed, and has no points of its own")
        return prepare_surface(built)
    except InputError as error:
        raise NotEvaluable(f"feature {name!r}: {error}") from None


def is_parallel(first: Floats, second: Floats) -> bool:
    """Whether two of the file's unit vectors are drawn parallel."""
    return bool(norm(np.cross(first, second)) < _DRAWN_ANGLE)


def is_square(first: Floats, second: Floats) -> bool:
    """Whether two of the file's unit vectors are drawn perpendicular."""
    return bool(abs(first @ second) < _DRAWN_ANGLE)


def require_along_normal(features: PartFeatures, name: str, across: Floats) -> None:
    """Refuse a zone of two planes whose normal `across` is not that of the plane or surface line."""
    feature = features.by_name[name]
    normal = feature.nominal.normal
    if feature.shape == "line":  # whose nominal normal may be missing, or hold its direction
        normal = surface_of(features, name).normals[0]
    if normal is None or norm(np.cross(across, normal)) > _PROBED_ANGLE:
        raise NotEvaluable(f"its zone does not lie along the surface of feature {name!r}")


def nominal_points(feature: StatedFeature, surface: Surface, points: Floats) -> tuple[Floats, Floats]:
    """For each of the surface's `points`, the nearest of the nominal feature, and the outward normal there."""
    drawn, shape, found = feature.nominal, surface.feature.shape, surface.element
    direction = drawn.normal if shape in ("plane", "circle") else drawn.direction
    if drawn.location is None or (direction is None and shape not in ("point", "sphere")):
        raise NotEvaluable(f"feature {feature.name!r} has no complete nominal")
    if shape == "point":
        feet, normals = np.tile(drawn.location, (len(points), 1)), surface.normals
    else:
        radius = found.radius[0] if drawn.diameter is None or shape == "cone" else drawn.diameter / 2
        element = Element.of(shape, drawn.location, direction, radius)
        if shape == "cone" and direction is not None:  # only its axis matters
            middle = found.point - reject(found.point - drawn.location, direction)
            along = element.direction * np.sign(direction @ found.direction[0])
            element = replace(element, point=middle, direction=along, angle=found.angle)
        feet, normals = footpoints(element, points)
        if shape == "line":
            normals = surface.normals
        else:  # the measured surface knows on which side the material is
            normals = normals * np.sign(dot(normals, surface.normals))[:, None]
    gap, size = norm(feet - points).max(), norm(np.ptp(points, axis=0))
    if not gap < max(_FAR, _FAR_SHARE * size):
        raise NotEvaluable(
            f"feature {feature.name!r} lies {gap:.3g} mm from its nominal: they are not aligned"
        )
    return feet, normals


def measured_part(features: PartFeatures, names: Iterable[str]) -> Part:
    """These features as measured, with all that they are constructed from."""
    needed = features.needed(names)
    constructions: dict[str, Any] = {
        name: find_feature(table, ReadContext(), None, name)
        for name, table in needed.items()
        if "construction" in table
    }
    return part_of_surfaces(
        {name: surface_of(features, name) for name in needed if name not in constructions}, constructions
    )


def _nominal_part(features: PartFeatures, measured: Part) -> Part:
    """The part with each measured point moved onto its nominal feature."""
    surfaces = {}
    for name, surface in measured.setup.probing.surfaces.items():
        stated = features.by_name[name]
        feet, normals = nominal_points(stated, surface, surface.points)
        perfect = replace(surface.feature, points=feet, probe_radius=0.0)
        if perfect.shape == "circle":
            perfect = replace(perfect, normal=stated.nominal.normal)
        surfaces[name] = prepare_surface(
            perfect if perfect.normals is None else replace(perfect, normals=normals)
        )
    return part_of_surfaces(surfaces, measured.setup.constructions)
