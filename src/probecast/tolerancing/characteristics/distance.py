"""The distance between two features."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.schema import Direction
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Bias, OfPair
from probecast.tolerancing.mating import element_with_axis
from probecast.tolerancing.parallel_faces import PARALLEL, ParallelFaces, across, require_parallel
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import KINDS, Kind, extent

# The formula for the distance. "to face" is from a point or an axis to a plane or a surface line.
Formula = Literal[
    "along", "two points", "to axis", "to face", "skew axes", "two axes", "two planes", "two surface lines"
]

_RANK: dict[Kind, int] = {"point": 0, "axis": 1, "plane": 2}
_SAME_FACING = 0.7  # the cosine above which two surface lines lie on parallel faces: about 45°
_SAME_AXIS = 0.996  # the cosine above which two circles lie in parallel planes: about 5°
_NEGLIGIBLE = 2e-4  # mm


class Distance(OfPair):
    """The unsigned distance between two fitted centres, axes or planes.

    Nominally parallel axes and planes are never exactly so. Their distance is taken between their middles.
    """

    type: Literal["distance"]
    along: Direction | None = None
    criterion: Criterion | tuple[Criterion, Criterion] = "least-squares"  # of both fits, or of each

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "datums" not in table

    @property
    def opposed(self) -> tuple[str, str]:
        return self.features

    @property
    def _criteria(self) -> tuple[Criterion, Criterion]:
        return (self.criterion, self.criterion) if isinstance(self.criterion, str) else self.criterion

    @property
    def _by_least_squares(self) -> bool:
        return set(self._criteria) == {"least-squares"}

    def _elements(self, part: Part) -> list[Element]:
        return [
            element_with_axis(part, name, fit)
            for name, fit in zip(self.features, self._criteria, strict=True)
        ]

    def _ordered(self, part: Part) -> list[Element]:
        """The two elements, with a point before an axis, and an axis before a plane."""
        return sorted(self._elements(part), key=lambda e: _RANK[KINDS[e.shape]])

    def values(self, part: Part) -> Floats:
        first, second = self._ordered(part)
        formula, _ = self._case(part)
        step = second.point - first.point
        if formula == "along":
            return np.abs(dot(step, np.array(self.along)))
        if formula == "two points":
            return norm(step)
        if formula == "to axis":
            return norm(reject(step, second.direction))
        if formula == "skew axes":
            return np.abs(dot(step, unit(np.cross(first.direction, second.direction))))
        if formula == "two surface lines":
            return ParallelFaces(part, self.features).least_squares()[1]
        if formula == "two axes":
            return norm(reject(step, self._common_direction(part)))
        if formula == "two planes":
            return np.abs(dot(step, self._common_direction(part)))
        return np.abs(dot(step, across(second if _is_face(second) else first)))

    def _case(self, part: Part) -> tuple[Formula, str]:
        """The formula that suits the measured features, and the case in words for the result."""
        return part.once(self.own_key("case"), lambda: self._choose_case(part))

    def _choose_case(self, part: Part) -> tuple[Formula, str]:
        # A surface line stands for its face, so the height at which it was probed does not count.
        if self.along is not None:
            return "along", "along ({:.3g}, {:.3g}, {:.3g})".format(*self.along)
        first, second = self._ordered(part)
        kinds = (KINDS[first.shape], KINDS[second.shape])
        cosine = float(dot(first.direction, second.direction)[0])
        if kinds[0] == "point":
            self._check_depths(part, first, second)
            if _is_face(second):
                return "to face", f"point to {_face_name(second)}"
            if kinds[1] == "axis":
                return "to axis", "point to axis"
            return "two points", "point to point"
        if kinds[0] == "plane":
            require_parallel(cosine, *self.features)
            return "two planes", "parallel planes"
        faces = [element for element in (second, first) if _is_face(element)]
        alike = len(faces) == 2 and abs(dot(across(first), across(second))[0]) > _SAME_FACING
        if len(faces) == 2 and not alike:
            part.warn(
                "faces-not-parallel",
                f"features {self.features[0]!r} and {self.features[1]!r} lie on faces that are not parallel, so "
                "their distance is set by where a line was probed on its face, and u does not include that",
                subject=f"features.{self.features[0]}",
            )
        if kinds[1] == "plane" or len(faces) == 1:
            axis = first if faces[0] is second else second
            require_parallel(float(norm(np.cross(axis.direction, across(faces[0])))[0]), *self.features)
            return "to face", f"axis to {_face_name(faces[0])}"
        if alike:
            if not self._by_least_squares:
                raise InputError("the distance of two surface lines is by least squares", key="criterion")
            return "two surface lines", "parallel surface lines"
        if abs(cosine) >= np.cos(np.radians(PARALLEL)):
            return "two axes", "parallel axes"
        return "skew axes", "skew axes"

    def _common_direction(self, part: Part) -> Floats:
        """The mean (runs, 3) of the two directions, weighted by the squares of the features' extents.

        A small feature's direction is the less certain, so it counts less.
        """

        def share() -> float:
            one, other = (float(extent(part, name)[0].var(axis=0).sum()) for name in self.features)
            return one / (one + other) if one + other else 0.5

        weight = part.once(self.own_key("weight"), share)
        first, second = (element.direction for element in self._elements(part))
        return unit(weight * np.sign(dot(first, second))[:, None] * first + (1 - weight) * second)

    def _check_depths(self, part: Part, first: Element, second: Element) -> None:
        """Warn if two parallel circles lie at different depths, which adds to the distance of their centres."""
        if {first.shape, second.shape} != {"circle"}:
            return
        if abs(dot(first.direction, second.direction)[0]) < _SAME_AXIS:
            return
        step = (second.point - first.point)[0]
        flat = float(norm(reject(step, second.direction[0])))
        if (excess := float(norm(step)) - flat) > _NEGLIGIBLE and flat > excess:
            part.warn(
                "circles-at-different-depths",
                f"the circles {self.features[0]!r} and {self.features[1]!r} lie at different depths, which adds "
                f"{length_text(excess, small=True)} to the distance of their centres; "
                "for that of the holes, use `along` or datums",
                subject=f"features.{self.features[0]}",
            )

    def bias(self, part: Part) -> Bias:
        return "none" if self._by_least_squares else "either"

    def describe(self, part: Part) -> str:
        return f"distance, {self._case(part)[1]}, {' and '.join(dict.fromkeys(self._criteria))}"


def _is_face(element: Element) -> bool:
    return element.shape == "plane" or element.normal is not None


def _face_name(element: Element) -> str:
    return "plane" if element.shape == "plane" else "surface line"
