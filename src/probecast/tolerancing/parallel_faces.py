"""Two opposite planes or surface lines as one feature of size."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import along, dot, reject
from probecast.tolerancing.feature import Side
from probecast.tolerancing.local_sizes import Pairs, pair
from probecast.tolerancing.part import Part

# Degrees. Features further from parallel have no one distance.
PARALLEL = 5.0


def require_parallel(cosine: float, first: str, second: str) -> None:
    angle = float(np.degrees(np.arccos(min(abs(cosine), 1.0))))
    if angle > PARALLEL:
        raise InputError(
            f"{first!r} and {second!r} are {angle:.1f}° from parallel, so they have no one distance"
        )


def across(element: Element) -> Floats:
    """The normal of a plane or a surface line."""
    return element.direction if element.normal is None else element.normal


@dataclass(frozen=True)
class ParallelFaces:
    part: Part
    names: tuple[str, str]

    def least_squares(self) -> tuple[Floats, Floats]:
        """The common normal, from the first face to the second, and the width along it."""
        return self.part.memo(("parallel", self.names), self._least_squares)

    def width(self, criterion: Criterion) -> Floats:
        """The least-squares, minimum circumscribed or maximum inscribed width."""
        if criterion == "least-squares":
            return self.least_squares()[1]
        self.pairs()
        normal, sign = self.least_squares()[0], 1.0 if criterion == "minimum-circumscribed" else -1.0
        joined, shift = self.closed_up(sign)
        zone = self._fit(criterion, joined, "minimum-zone")
        tilted = across(zone) * np.sign(dot(across(zone), normal))[:, None]
        return dot(shift, tilted) + sign * zone.form

    def closed_up(self, sign: float) -> tuple[Floats, Floats]:
        """Both faces' points, with the second face moved back towards the first; and by how much, (runs, 3).

        Brought close together (`sign` 1), their outer points bound one minimum zone. Swapped (-1), the inner do.
        """
        normal, width = self.least_squares()
        first, second = (self.part.points(name) for name in self.names)
        spread = sum(np.ptp(along(points, points[:, 0], normal), axis=1) for points in (first, second))
        shift = (width - sign * (4 * spread + 1e-9 * width))[:, None] * normal
        return np.concatenate([first, second - shift[:, None]], axis=1), shift

    def local(self) -> Floats:
        """(runs, m) two-point widths."""
        normal, _ = self.least_squares()
        widths = []
        for (own, other), pairs, sign in zip(
            (self.names, self.names[::-1]), self.pairs(), (1, -1), strict=True
        ):
            far = self.part.element(other)
            gap = pairs.opposite(residuals(far, self.part.points(other)))
            gap -= residuals(far, self.part.points(own)[:, pairs.own])
            widths.append(sign * gap / dot(across(far), normal)[:, None])
        return np.concatenate(widths, axis=1)

    def side(self) -> Side:
        """Whether the faces bound a slot or a tab."""
        surfaces = [self.part.surface(name) for name in self.names]
        normal = self.least_squares()[0][0]
        sides: set[Side] = set()
        for surface, sign in zip(surfaces, (-1, 1), strict=True):
            if surface is not None and surface.oriented and surface.outward is not None:
                sides.add("outer" if sign * dot(surface.outward, normal) > 0 else "inner")
            elif surface is not None and surface.feature.side:
                sides.add(surface.feature.side)
        if len(sides) != 1:
            raise InputError(
                'the envelope needs opposed faces, with normals or with side = "inner" or "outer"'
            )
        return sides.pop()

    def _least_squares(self) -> tuple[Floats, Floats]:
        if self.part.measured:
            self._check()
        clouds = [self.part.points(name) for name in self.names]
        centres = [self.part.element(name).point for name in self.names]
        centred = np.concatenate(
            [cloud - c[:, None] for cloud, c in zip(clouds, centres, strict=True)], axis=1
        )
        normal = across(self._fit("common", centred, "least-squares"))
        width = dot(centres[1] - centres[0], normal)
        sign = self.part.once(("parallel sign", self.names), lambda: 1.0 if width[0] >= 0 else -1.0)
        return sign * normal, sign * width

    def _check(self) -> None:
        self.part.require(self.names[1], self.part.require(self.names[0], "plane", "line"))
        first, second = (self.part.element(name) for name in self.names)
        if first.shape == "line" and (first.normal is None or second.normal is None):
            raise InputError(
                "a width takes surface lines, so give their normals; between axes use a distance"
            )
        require_parallel(float(dot(across(first), across(second))[0]), *self.names)

    def _fit(self, use: str, points: Floats, criterion: Criterion) -> Element:
        first = self.part.element(self.names[0])
        return self.part.fitted(
            ("parallel", use, self.names), first.shape, points, criterion, normal=first.normal
        )

    def pairs(self) -> tuple[Pairs, Pairs]:
        def choose() -> tuple[Pairs, Pairs]:
            normal = self.least_squares()[0][0]
            first, second = (reject(self.part.points(name)[0], normal) for name in self.names)
            power = 1.0 if self.part.shape(self.names[0]) == "line" else 0.5
            spacing = max(
                np.linalg.norm(np.ptp(face, axis=0)) / len(face) ** power for face in (first, second)
            )
            return pair(first, second, float(spacing)), pair(second, first, float(spacing))

        return self.part.once(("parallel pairs", self.names), choose)
