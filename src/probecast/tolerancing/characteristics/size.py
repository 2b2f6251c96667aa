"""Sizes (ISO 14405-1): diameter, radius and width, global or two-point, and the envelope requirement."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.tolerancing.characteristic import Bias, Characteristic, OfFeature, OfPair
from probecast.tolerancing.deviations import Deviations, of_feature
from probecast.tolerancing.feature import Side
from probecast.tolerancing.local_sizes import local_diameters
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Part

SizeCriterion = Literal[Criterion, "two-point"]
_BIAS: dict[SizeCriterion, Bias] = {
    "least-squares": "none",
    "maximum-inscribed": "down",
    "minimum-circumscribed": "up",
}


class LinearSize(Characteristic):
    """A global size, or the smallest or largest of the two-point sizes."""

    criterion: SizeCriterion = "least-squares"
    envelope: bool = False
    statistic: Literal["min", "max"] | None = None

    @abstractmethod
    def overall(self, part: Part, criterion: Criterion) -> Floats:
        """The global size (runs,) of the element that is associated by `criterion`."""

    @abstractmethod
    def local(self, part: Part) -> Floats:
        """The two-point sizes (runs, m)."""

    @abstractmethod
    def side(self, part: Part) -> Side:
        """Whether the feature of size is internal or external."""

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.envelope and "criterion" in self.model_fields_set and self.criterion != "two-point":
            raise InputError("the envelope requirement sets the criterion itself; leave criterion out")
        if self.statistic and not self.pairs_points:
            raise InputError('statistic belongs to criterion = "two-point" or envelope = true')
        return self

    @property
    def pairs_points(self) -> bool:
        return self.envelope or self.criterion == "two-point"

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        if self.statistic or not self.pairs_points:
            return {name: self}
        return {f"{name}.{end}": self.model_copy(update={"statistic": end}) for end in ("min", "max")}

    def applied(self, part: Part) -> SizeCriterion:
        """The criterion that gives the value.

        Under the envelope requirement, the maximum-material end is the mating size, and the other end a
        two-point size.
        """
        if not self.envelope:
            return self.criterion
        side = part.once(self.own_key("side"), lambda: self.side(part))
        if (side, self.statistic) == ("inner", "min"):
            return "maximum-inscribed"
        return "minimum-circumscribed" if (side, self.statistic) == ("outer", "max") else "two-point"

    def values(self, part: Part) -> Floats:
        criterion = self.applied(part)
        if criterion != "two-point":
            return self.overall(part, criterion)
        sizes = self.local(part)
        extreme: Floats = sizes.min(axis=1) if self.statistic == "min" else sizes.max(axis=1)
        return extreme

    def describe(self, part: Part) -> str:
        criterion: str = self.applied(part)
        if criterion == "two-point":
            criterion = f"{'smallest' if self.statistic == 'min' else 'largest'} two-point"
        return f"{self.type}, {criterion}" + (" (envelope requirement)" if self.envelope else "")

    def bias(self, part: Part) -> Bias:
        if self.statistic:
            return "down" if self.statistic == "min" else "up"
        return _BIAS.get(self.criterion, "either")


class Diameter(LinearSize, OfFeature):
    of_one_shape: ClassVar[bool] = True

    type: Literal["diameter", "radius"]

    @model_validator(mode="after")
    def _radius_is_global(self) -> Self:
        if self.type == "radius" and self.pairs_points:
            raise InputError("two-point sizes and the envelope requirement apply to a diameter, not a radius")
        return self

    def overall(self, part: Part, criterion: Criterion) -> Floats:
        part.require(self.feature, "circle", "cylinder", "sphere")
        return part.element(self.feature, criterion).radius * (2 if self.type == "diameter" else 1)

    def local(self, part: Part) -> Floats:
        part.require(self.feature, "circle", "cylinder", "sphere")
        return local_diameters(part, self.feature)

    def side(self, part: Part) -> Side:
        return part.side(self.feature)

    def picture(self, part: Part) -> Deviations:
        criterion = self.applied(part)
        return of_feature(part, self.feature, "least-squares" if criterion == "two-point" else criterion)


class Width(LinearSize, OfPair):
    """Between two opposite planes, or two surface lines."""

    type: Literal["width"]

    @model_validator(mode="after")
    def _criterion_applies(self) -> Self:
        if self.criterion == "minimum-zone":
            raise InputError(
                "a width is by least-squares, two-point, maximum-inscribed or minimum-circumscribed"
            )
        return self

    @property
    def opposed(self) -> tuple[str, str]:
        return self.features

    def overall(self, part: Part, criterion: Criterion) -> Floats:
        return ParallelFaces(part, self.features).width(criterion)

    def local(self, part: Part) -> Floats:
        return ParallelFaces(part, self.features).local()

    def side(self, part: Part) -> Side:
        return ParallelFaces(part, self.features).side()
