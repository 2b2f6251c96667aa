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

# When two faces are laid together, their gap is this many times their spread about their own planes. That
# keeps their points from mixing, while the zone stays much thinner than the faces are wide.
_GAP_IN_SPREADS = 4


def require_parallel(cosine: float, first: str, second: str) -> None:
    """Refuse two features if the angle with this cosine is too large for them to count as parallel."""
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
    """The sizes (ISO 14405-1) of two opposite faces in one batch. All who name the same faces share the fits."""

    part: Part
    names: tuple[str, str]

    def least_squares(self) -> tuple[Floats, Floats]:
        """The common normal (runs, 3), from the first face to the second, and the width (runs,) along it.

        The normal is fitted to the points of both faces, each about its own centroid. The width is the
        distance of the two centroids along it.
        """
        return self.part.memo(("parallel", self.names), self._least_squares)

    def width(self, criterion: Criterion) -> Floats:
        """The least-squares, minimum circumscribed or maximum inscribed width (runs,).

        The last two come from one minimum-zone fit to the points of `closed_up`. With the translation t that
        it applied, and the zone's normal n and width w, they are t·n + w and t·n - w.
        """
        if criterion == "least-squares":
            return self.least_squares()[1]
        self.pairs()  # refuses faces that do not lie opposite each other
        normal = self.least_squares()[0]
        sign = 1.0 if criterion == "minimum-circumscribed" else -1.0
        joined, translation = self.closed_up(sign)
        zone = self._fit(criterion, joined, "minimum-zone")
        zone_normal = across(zone) * np.sign(dot(across(zone), normal))[:, None]
        return dot(translation, zone_normal) + sign * zone.form

    def closed_up(self, sign: float) -> tuple[Floats, Floats]:
        """The points of both faces with the second moved next to the first, and the translation (runs, 3) taken off.

        With `sign` 1 the second face stops short of the first, so a zone about all the points touches the
        faces from the far sides, as circumscribed planes do. With -1 it moves just past the first, so the
        zone touches them from between, as inscribed planes do.
        """
        normal, width = self.least_squares()
        first, second = (self.part.points(name) for name in self.names)
        spread = sum(np.ptp(along(points, points[:, 0], normal), axis=1) for points in (first, second))
        gap = _GAP_IN_SPREADS * spread + 1e-9 * width  # perfect faces need a gap too
        translation = (width - sign * gap)[:, None] * normal
        return np.concatenate([first, second - translation[:, None]], axis=1), translation

    def local(self) -> Floats:
        """The two-point widths (runs, m) along the common normal, at the paired points of each face in turn."""
        return self.part.memo(("local widths", self.names), self._local)

    def _local(self) -> Floats:
        normal, _ = self.least_squares()
        # From each point, the other face is as far as its least-squares element, plus its deviation opposite.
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
        """Whether the faces bound a slot ("inner") or a tab ("outer"), from their normals or their given side."""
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
        """For each face, the points that have a point of the other face opposite, within one point spacing."""

        def choose() -> tuple[Pairs, Pairs]:
            normal = self.least_squares()[0][0]
            first, second = (reject(self.part.points(name)[0], normal) for name in self.names)
            # n points are about extent / n apart on a line, and extent / √n on a plane.
            power = 1.0 if self.part.shape(self.names[0]) == "line" else 0.5
            spacing = max(
                np.linalg.norm(np.ptp(face, axis=0)) / len(face) ** power for face in (first, second)
            )
            return pair(first, second, float(spacing)), pair(second, first, float(spacing))

        return self.part.once(("parallel pairs", self.names), choose)
