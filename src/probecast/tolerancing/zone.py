"""Zones about centres, axes and planes, with the maximum- and least-material requirements (ISO 2692)."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.schema import Length, Positive
from probecast.tolerancing.characteristic import Bias, Characteristic
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.deviations import Deviations, of_feature, overview
from probecast.tolerancing.feature import Side
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.related import Related
from probecast.tolerancing.situation import extent

PositiveLength = Annotated[Length, Positive]
_OF_SIZE = ("circle", "cylinder", "sphere")
# The two further results of a material requirement: the zone's width alone, and the bonus alone.
Share = Literal["deviation", "bonus"]


class Zone(Related):
    """The width of the smallest zone that holds the feature.

    Under a material requirement the value is that width less the bonus. Both come from the same runs, so
    the decision against the drawing's tolerance has the uncertainty of both, and their correlation.
    """

    takes_tolerance: ClassVar[bool] = True

    criterion: Criterion | None = None  # of a round feature's centre or axis
    length: PositiveLength | None = None
    material: Literal["maximum", "least"] | None = None
    size: tuple[PositiveLength, PositiveLength] | None = None
    _share: Share | None = PrivateAttr(None)

    @abstractmethod
    def width(self, part: Part, points: Floats) -> Floats:
        """The zone (runs,) that holds `points` (runs, n, 3)."""

    @abstractmethod
    def zone_name(self, part: Part) -> str:
        """The zone's shape in words, such as "two planes"."""

    @model_validator(mode="after")
    def _material_has_size(self) -> Self:
        if (self.material is None) != (self.size is None):
            raise InputError("material and size = [low, high], the feature's limits of size, go together")
        if self.size is not None and self.size[0] >= self.size[1]:
            raise InputError("the lower limit must come first, and lie below the upper", key="size")
        return self

    @property
    def floor(self) -> float | None:
        return 0.0 if self.material is None or self._share == "deviation" else None

    @property
    def share(self) -> Share | None:
        """Which of a material requirement's two further results this is, if any."""
        return self._share

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        results = {name: self}
        if self.material is not None:
            for share in ("deviation", "bonus"):
                further = self.model_copy(update={"tolerance": None, "limits": None, "terms": {}})
                further._share = share
                results[f"{name}.{share}"] = further
        return results

    def held(self, part: Part) -> Floats:
        """The points (runs, n, 3) that the zone must hold."""
        if part.measured:
            shape = part.shape(self.feature)
            if self.length is not None and shape not in ("cylinder", "cone"):
                raise InputError(f"length is for the axis of a cylinder or cone, not for a {shape}")
            if self.criterion is not None and shape not in _OF_SIZE and self.material is None:
                raise InputError(f"criterion is for a circle, cylinder or sphere, not for a {shape}")
        return extent(part, self.feature, self.applied(part), self.length)

    def values(self, part: Part) -> Floats:
        if self._share == "bonus":
            return self._bonus(part)
        if self.material is None:
            return self.width(part, self.held(part))
        # `_share` is not a field, so the result and its ".deviation" have one key, and one fit.
        width = part.memo(self.own_key("width"), lambda: self.width(part, self.held(part)))
        return width if self._share == "deviation" else width - self._bonus(part)

    def applied(self, part: Part) -> Criterion:
        """The criterion that gives the feature's centre or axis, and its size.

        Under a material requirement the default is the envelope: inscribed for a hole at maximum material or
        a shaft at least material, and circumscribed otherwise.
        """
        if self.material is None or self.criterion is not None:
            return self.criterion or "least-squares"
        return "maximum-inscribed" if self._grows(part) else "minimum-circumscribed"

    def bias(self, part: Part) -> Bias:
        if self._share == "bonus" or self.applied(part) != "least-squares":
            return "either"
        return super().bias(part)

    def rests_on_centres(self, part: Part) -> bool:
        by_least_squares = self.material is None and self.applied(part) == "least-squares"
        return by_least_squares and self.held(part).shape[1] <= 2

    def picture(self, part: Part) -> Deviations:
        if self._share != "bonus":
            return self.zone_picture(part)
        if part.surface(self.feature) is None:
            return overview(part, self.references)
        return of_feature(part, self.feature)

    def zone_picture(self, part: Part) -> Deviations:
        """The deviations in the zone, where the type has a better picture than that of all its features."""
        return super().picture(part)

    def describe(self, part: Part) -> str:
        if self._share == "bonus":
            return f"{self.material}-material bonus, from the {self.applied(part)} size"
        what = f"{self.type}, {self.zone_name(part)}"
        if part.shape(self.feature) in ("cylinder", "cone"):
            ends = self.held(part)[0]
            what += f" over {np.linalg.norm(ends[1] - ends[0]):.3g} mm"
        if self.applied(part) != "least-squares":
            what += f", {self.applied(part)}"
        if self.material is not None and self._share is None:
            what += f", less the {self.material}-material bonus"
        return self.described(what)

    def _faces(self, part: Part) -> ParallelFaces | None:
        """The two faces of a mid-plane; None for any other feature."""
        construction = construction_of(part, self.feature)
        return construction.faces(part) if isinstance(construction, MidPlane) else None

    def _grows(self, part: Part) -> bool:
        """Whether the bonus grows with the size, as a hole's does at maximum material."""

        def side() -> Side:
            if (faces := self._faces(part)) is not None:
                return faces.side()
            if part.surface(self.feature) is None or part.shape(self.feature) not in _OF_SIZE:
                raise InputError(
                    "a material requirement needs a feature of size: a circle, cylinder, sphere or mid-plane"
                )
            return part.side(self.feature)

        return (part.once(("side of", self.feature), side) == "inner") == (self.material == "maximum")

    def _bonus(self, part: Part) -> Floats:
        """The bonus (runs,): the size's departure from its material limit, capped at the size tolerance.

        With the limits of size [low, high], it is min(size - low, high - low) if it grows with the size, and
        min(high - size, high - low) otherwise. It is negative for a size beyond the material limit, where a
        functional gauge would also leave less room than the stated tolerance.
        """
        assert self.size is not None
        low, high = self.size
        grows = self._grows(part)
        criterion = self.applied(part)
        if (faces := self._faces(part)) is None:
            size = 2 * part.element(self.feature, criterion).radius
        elif criterion == "minimum-zone":
            raise InputError("a width has no minimum-zone size")
        else:
            size = faces.width(criterion)
        if part.measured and not low <= size[0] <= high:
            part.warn(
                "size-outside-limits",
                f"its {criterion} size, {size[0]:.4f} mm, lies outside the limits of "
                "size that its bonus rests on",
                feature=self.feature,
            )
        bonus: Floats = np.minimum(size - low if grows else high - size, high - low)
        return bonus
