"""A common datum, A-B: coaxial features with one axis, or coplanar ones with one plane."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.joint_fits import fit_common_axis
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import unit
from probecast.tolerancing.association import associate, is_surface
from probecast.tolerancing.constructions.targets import common_outward
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.situation import extent, nearness, relation


@dataclass(frozen=True)
class Common(Construction):
    """The one axis or plane of several features.

    As a toleranced feature it has a combined zone, which holds the points or axes of all its members.
    """

    def shape(self, part: Part) -> Shape:
        shapes = {part.shape(name) for name in self.references}
        if "plane" in shapes and len(shapes) > 1:
            raise InputError("a common feature takes planes, or coaxial features, but not both")
        return "plane" if "plane" in shapes else "line"

    def is_surface(self, part: Part) -> bool:
        return all(
            (part.shape(name) == "plane" or part.element(name).normal is not None) and is_surface(part, name)
            for name in self.references
        )

    def why_no_tangent(self, part: Part) -> str | None:
        return "derived planes have no common outer tangent" if self.shape(part) == "plane" else None

    def outward(self, part: Part) -> Floats | None:
        return common_outward(part, self.references) if self.is_surface(part) else None

    def normal(self, part: Part) -> Floats | None:
        return part.element(self.references[0]).normal

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        return np.concatenate([extent(part, member) for member in self.references], axis=1)

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        element = super().element(part, name, criterion)
        if criterion != "least-squares":
            return element
        if part.measured:
            self._check(part, name, element)
        if not self._has_cylinders(part):
            return element
        axis = self._axis(part, element)
        form = 2 * residuals(axis, part.points(name)).max(axis=1)
        return Element("line", axis.point, axis.direction, axis.radius, axis.angle, form, axis.status)

    def associated(self, part: Part, name: str, key: Hashable, tangent: bool, **held: Floats) -> Element:
        free = part.element(name)
        if not tangent and self._has_cylinders(part):
            return self._axis(part, free, **held)
        points = part.points(name)
        if tangent:
            if free.shape == "plane":
                raise InputError(f"feature {name!r} joins derived planes, which have no common outer tangent")
            # Each member rests in its own tangent element, which is parallel to the least-squares common axis.
            along = {"direction": held.get("direction", free.direction)}
            members = [
                associate(part, member, True, key, **(along if part.shape(member) == "cylinder" else {}))
                for member in self.references
            ]
            points = np.stack([member.point for member in members], axis=1)
        return part.fitted(key, free.shape, points, "least-squares", **held)

    def _has_cylinders(self, part: Part) -> bool:
        """Whether the axis is fitted to the members' surfaces together, rather than to their centres."""
        shapes = {part.shape(name) for name in self.references}
        measured = all(part.surface(name) is not None for name in self.references)
        return measured and "cylinder" in shapes and shapes <= {"cylinder", "circle"}

    def _axis(self, part: Part, start: Element, **held: Floats) -> Element:
        clouds = [part.points(name) for name in self.references]
        return fit_common_axis(clouds, start, **{key: unit(vector) for key, vector in held.items()})

    def _check(self, part: Part, name: str, element: Element) -> None:
        word = "coplanar" if element.shape == "plane" else "coaxial"
        stray = np.abs(residuals(element, part.points(name))).max() > nearness(part, self.references)
        askew = any(
            relation(part.element(member).direction, element.direction) != "parallel"
            for member in self.references
            if part.shape(member) not in ("point", "sphere", "circle")
        )
        if stray or askew:
            raise InputError(
                f"{' and '.join(map(repr, self.references))} are not {word}; opposite faces make a mid-plane, "
                "stepped ones targets with offsets, and parallel holes an axis or a bolt circle"
            )
