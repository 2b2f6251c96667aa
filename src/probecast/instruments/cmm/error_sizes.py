"""The sizes of a CMM's errors that follow from its data sheet and its certificate."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

Triple = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class _Sizes:
    """Standard deviations, in millimetres and radians."""

    def at_least(self, other: Self, share: float = 1.0) -> Self:
        """Each size, or this `share` of the other's if that is more."""
        larger: dict[str, Any] = {}
        for each in fields(self):
            size = np.maximum(getattr(self, each.name), share * np.array(getattr(other, each.name)))
            larger[each.name] = tuple(size.tolist()) if size.ndim else float(size)
        return replace(self, **larger)


@dataclass(frozen=True, kw_only=True)
class ProbeSizes(_Sizes):
    """The errors along the normal.

    Lobing is split by its symmetry. Even lobes are the same in opposite directions, so they add up in a
    bidirectional length. Odd lobes, such as the three of a touch-trigger probe, cancel there.
    """

    noise: float = 0.0
    radius: float = 0.0
    local_radius: float = 0.0  # a further error of the effective radius, which changes over the volume
    even_lobes: float = 0.0
    odd_lobes: float = 0.0

    @property
    def total(self) -> float:
        return float(
            np.linalg.norm([self.noise, self.radius, self.local_radius, self.even_lobes, self.odd_lobes])
        )


@dataclass(frozen=True, kw_only=True)
class GeometrySizes(_Sizes):
    scale: Triple = (0.0, 0.0, 0.0)
    squareness: Triple = (0.0, 0.0, 0.0)
    field: float = 0.0  # of a length of 100 mm; it grows as √L
    local: float = 0.0  # of a long length, from the displacement that goes with the probe's `local_radius`
    waves: float = 0.0  # of a length of `wave_reach`; it hardly grows beyond that
    wave_reach: float = 0.0  # a length, and no standard deviation
    short_waves: float = 0.0  # of each point along its normal, as from a scale's periodic error
    rotation: float = 0.0  # of the ram about each axis, between two places that are far apart
