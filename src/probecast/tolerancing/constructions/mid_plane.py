"""The median plane of a slot or tab, or the median line of two surface lines."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.vectors import along, dot
from probecast.tolerancing.parallel_faces import ParallelFaces, across
from probecast.tolerancing.part import Construction, Part


@dataclass(frozen=True)
class MidPlane(Construction):
    """The median plane or line of two opposite faces.

    As a toleranced feature, its points are the middles of the two-point widths. As a datum, it lies halfway
    between two parallel associated planes.
    """

    @property
    def opposed(self) -> tuple[str, str]:
        return self.references[0], self.references[1]

    def faces(self, part: Part) -> ParallelFaces:
        return ParallelFaces(part, self.opposed)

    def shape(self, part: Part) -> Shape:
        self.faces(part).least_squares()
        return part.shape(self.references[0])

    @property
    def tangent_members(self) -> tuple[str, ...]:
        return ()

    def why_no_tangent(self, part: Part) -> str | None:
        try:
            self.faces(part).side()
        except InputError:
            return "nothing says whether it is a slot or a tab; give its faces a `side`, or normals"
        return None

    def normal(self, part: Part) -> Floats | None:
        return self.faces(part).least_squares()[0]

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        faces = self.faces(part)
        normal = faces.least_squares()[0]
        own = [
            part.points(face)[:, pairs.own]
            for face, pairs in zip(self.references, faces.pairs(), strict=True)
        ]
        total = sum(part.points(face).shape[1] for face in self.references)
        if (lone := total - sum(points.shape[1] for points in own)) > 0:
            part.warn(
                "points-unpaired",
                f"{lone} of {total} points have none opposite, and give no median point",
                feature=name,
            )
        halves = faces.local() * np.repeat([0.5, -0.5], [points.shape[1] for points in own])
        middles: Floats = np.concatenate(own, axis=1) + halves[:, :, None] * normal[:, None]
        return middles

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        if criterion != "least-squares":
            return super().element(part, name, criterion)
        element = self.associated(part, name, ("constructed", name), tangent=False)
        heights = along(part.points(name), element.point, across(element))
        return replace(element, form=np.ptp(heights, axis=1))

    def associated(self, part: Part, name: str, key: Hashable, tangent: bool, **held: Floats) -> Element:
        """The plane halfway between two parallel ones: least-squares planes, or those that touch the faces."""
        shape, faces = self.shape(part), self.faces(part)
        normal = faces.least_squares()[0]
        first, second = (part.points(face) for face in self.references)
        centres = [part.element(face).point for face in self.references]
        middle = (centres[0] + centres[1]) / 2
        if not tangent:
            joined = np.concatenate([first - centres[0][:, None], second - centres[1][:, None]], axis=1)
            return replace(
                part.fitted(key, shape, joined, "least-squares", normal=normal, **held), point=middle
            )
        sign = 1.0 if part.once(("side of", name), faces.side) == "outer" else -1.0
        criterion: Criterion = "least-squares" if "direction" in held else "minimum-zone"
        element = part.fitted(key, shape, faces.closed_up(sign)[0], criterion, normal=normal, **held)
        out = across(element) * (sign * np.sign(dot(across(element), normal)))[:, None]
        offset = (along(first, middle, out).min(axis=1) + along(second, middle, out).max(axis=1)) / 2
        return replace(element, point=middle + offset[:, None] * out)
