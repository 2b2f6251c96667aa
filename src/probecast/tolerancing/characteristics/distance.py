"""The distance between two features."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.schema import Direction
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.parallel_faces import PARALLEL, require_parallel
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import KINDS

_RANK = {"point": 0, "axis": 1, "plane": 2}


class Distance(Characteristic):
    """Unsigned, between least-squares centres, axes and planes. Parallel ones count at their middles."""

    type: Literal["distance"]
    features: tuple[str, str]
    along: Direction | None = None

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "datums" not in table

    @property
    def opposed(self) -> tuple[str, str]:
        return self.features

    def _ordered(self, part: Part) -> list[Element]:
        return sorted((part.element(name) for name in self.features), key=lambda e: _RANK[KINDS[e.shape]])

    def values(self, part: Part) -> Floats:
        first, second = self._ordered(part)
        step, kinds = second.point - first.point, (KINDS[first.shape], KINDS[second.shape])
        if self.along is not None:
            return np.abs(dot(step, np.array(self.along)))
        if kinds == ("point", "point"):
            return norm(step)
        if kinds == ("point", "axis"):
            return norm(reject(step, second.direction))
        cosine = dot(first.direction, second.direction)
        mean = unit(second.direction + np.sign(cosine)[:, None] * first.direction)
        if kinds == ("axis", "axis"):
            parallel = part.once(("parallel axes", self.features), lambda: self._parallel(cosine))
            if parallel:
                return norm(reject(step, mean))
            return np.abs(dot(step, unit(np.cross(first.direction, second.direction))))
        if part.measured and kinds[0] != "point":
            sine = np.sqrt(max(0.0, 1 - cosine[0] ** 2))
            require_parallel(float(cosine[0] if kinds[0] == "plane" else sine), *self.features)
        return np.abs(dot(step, mean if kinds[0] == "plane" else second.direction))

    @staticmethod
    def _parallel(cosine: Floats) -> bool:
        return bool(abs(cosine[0]) >= np.cos(np.radians(PARALLEL)))

    def describe(self, part: Part) -> str:
        first, second = self._ordered(part)
        how = f"{KINDS[first.shape]} to {KINDS[second.shape]}"
        if self.along is not None:
            how = "along ({:.3g}, {:.3g}, {:.3g})".format(*self.along)
        elif how == "axis to axis":
            how = "parallel axes" if self._parallel(dot(first.direction, second.direction)) else "skew axes"
        return f"distance, {how}, least-squares"
