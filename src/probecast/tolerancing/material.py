"""A feature of size under a material requirement (ISO 2692), and the boundary that a gauge holds it to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.geometry.vectors import dot
from probecast.geometry.zone_fit.fit import HeldPoints
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.feature import Side, StatedSize
from probecast.tolerancing.mating import OF_SIZE, envelope_criterion
from probecast.tolerancing.median_line import sections_of
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.situation import extent

Material = Literal["maximum", "least"]


def stated_size(part: Part, name: str) -> StatedSize:
    """What the task says of the size of a measured or a constructed feature."""
    surface = part.surface(name)
    return part.setup.constructions[name].size if surface is None else surface.feature.size


def limits_of_size(part: Part, name: str, given: tuple[float, float] | None) -> tuple[float, float]:
    """The limits that a characteristic has `given`, or else the feature's own."""
    if (limits := given or stated_size(part, name).limits) is None:
        raise InputError("material and size = [low, high], the feature's limits of size, go together")
    return limits


@dataclass(frozen=True)
class MaterialFeature:
    """A hole, shaft, ball, slot or tab at its maximum or least material, in one batch."""

    part: Part
    name: str
    material: Material

    @property
    def faces(self) -> ParallelFaces | None:
        """The two faces of a mid-plane; None for any other feature."""
        construction = construction_of(self.part, self.name)
        return construction.faces(self.part) if isinstance(construction, MidPlane) else None

    @property
    def grows(self) -> bool:
        """Whether its boundary lies inside it, so that a larger size gives more room, as a hole's does at (M)."""

        def side() -> Side:
            if (faces := self.faces) is not None:
                return faces.side()
            if self.part.surface(self.name) is None or self.part.shape(self.name) not in OF_SIZE:
                raise InputError(
                    "a material requirement needs a feature of size: a circle, cylinder, sphere or mid-plane"
                )
            return self.part.side(self.name)

        return (self.part.once(("side of", self.name), side) == "inner") == (self.material == "maximum")

    @property
    def criterion(self) -> Criterion:
        """That of its envelope on the side of the boundary."""
        return envelope_criterion(inside=self.grows)

    def limit(self, limits: tuple[float, float]) -> float:
        """Its material limit, of these limits of size."""
        return limits[0] if self.grows else limits[1]

    def size(self, criterion: Criterion) -> Floats:
        """Its diameter or width (runs,)."""
        if (faces := self.faces) is None:
            return 2 * self.part.element(self.name, criterion).radius
        if criterion == "minimum-zone":
            raise InputError("a width has no minimum-zone size")
        return faces.width(criterion)

    def room(self, size: Floats, boundary: Floats | float) -> Floats:
        """By how much a perfect feature of this size clears the boundary."""
        return size - boundary if self.grows else boundary - size

    def capped(self, boundary: float, limits: tuple[float, float] | None) -> Floats:
        """The boundary (runs,), which follows a size beyond its other limit, so that such a size earns no more room."""
        if limits is None:
            return np.full(self.part.runs, boundary)
        beyond = np.maximum(
            self.room(self.size("least-squares"), limits[1] if self.grows else limits[0]), 0.0
        )
        return boundary + (beyond if self.grows else -beyond)

    @property
    def kind(self) -> str:
        """What it is taken for, in a word."""
        is_inner = self.grows == (self.material == "maximum")
        if self.faces is not None:
            return "slot" if is_inner else "tab"
        return "hole" if is_inner else "ball" if self.part.shape(self.name) == "sphere" else "shaft"

    def has_boundary(self, directions: Floats) -> bool:
        """Whether a zone that judges along these directions has the feature's own shape."""
        if self.faces is not None:
            return len(directions) == 1
        return len(directions) == (3 if self.part.shape(self.name) == "sphere" else 2)

    def against(
        self,
        boundary: Floats | float,
        place: Floats,
        directions: Floats,
        axes: Floats,
        ends: Floats | None = None,
    ) -> list[HeldPoints]:
        """Its surface against a boundary of this size about `place`. A width g is what the boundary must give way.

        `place` and `directions` are in a frame with the measured `axes` (3, 3). A cylinder's wall is carried on
        to the heights `ends`, if these lie beyond its points.
        """
        part, name, grows = self.part, self.name, self.grows
        allowance = -boundary if grows else boundary
        if (faces := self.faces) is not None:
            # From the first face to the second, along the zone's direction or against it.
            sense = np.sign(dot(axes @ faces.least_squares()[0][0], directions[0])) * (-1 if grows else 1)
            return [
                HeldPoints(part.points(face), place, side * sense * directions, "behind", allowance)
                for face, side in zip(faces.names, (-1, 1), strict=True)
            ]
        if part.shape(name) == "sphere":
            room = self.room(self.size(self.criterion), boundary)
            return [HeldPoints(extent(part, name, self.criterion), place, directions, allowance=room)]
        element = part.element(name)
        points, neighbours = self._wall(ends)
        wall = HeldPoints(
            points, place, directions, "outside" if grows else "within", allowance, neighbours, element.radius
        )
        # A pin also clears a wall that lies wholly beside it. So the axis is held too, loosely enough never to
        # decide while the pin is in the hole.
        loose = self.room(2 * element.radius, boundary) + 2 * element.form
        return [wall, HeldPoints(extent(part, name, ends=ends), place, directions, allowance=loose)]

    def _wall(self, ends: Floats | None) -> tuple[Floats, Integers]:
        """The wall's points (runs, n, 3), and the pairs of them that are neighbours in a section."""
        part, wall = self.part, sections_of(self.part, self.name)
        by_section = part.once(
            ("neighbours", self.name), lambda: [wall.neighbours(rows) for rows in wall.sections]
        )
        points, pairs = [part.points(self.name)], list(by_section)
        for end, sense in ((0, -1), (-1, 1)) if ends is not None else ():
            assert ends is not None
            if sense * ends[end] > (sense * wall.heights).max():
                rows = np.sort(wall.sections[end])
                pairs.append(sum(each.shape[1] for each in points) + np.searchsorted(rows, by_section[end]))
                steps = (ends[end] - wall.heights[rows])[:, None] * part.element(self.name).direction[:, None]
                points.append(points[0][:, rows] + steps)
        return points[0] if len(points) == 1 else np.concatenate(points, axis=1), np.concatenate(pairs)
