"""Sizes (ISO 14405-1): diameter, radius and width, global or two-point, and the envelope requirement."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import PrivateAttr, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.tolerancing.characteristic import Bias, Characteristic, OfFeature, OfPair
from probecast.tolerancing.deviations import Deviations, of_feature
from probecast.tolerancing.feature import Feature, Side
from probecast.tolerancing.local_sizes import local_diameters
from probecast.tolerancing.mating import is_surrounded
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Features, Part
from probecast.tolerancing.processes import PROCESSES
from probecast.tolerancing.requirement import DIAMETER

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
    _is_by_standard: bool = PrivateAttr(False)  # whether the standard, and no key, has chosen the criterion

    @abstractmethod
    def overall(self, part: Part, criterion: Criterion) -> Floats:
        """The global size (runs,) of the element that is associated by `criterion`."""

    @abstractmethod
    def local(self, part: Part) -> Floats:
        """The two-point sizes (runs, m)."""

    @abstractmethod
    def is_opposed(self, part: Part) -> bool:
        """Whether its points lie on opposite sides, so that they hold an envelope."""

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

    def for_features(self, name: str, features: Features) -> Mapping[str, Characteristic]:
        """A size that names no criterion follows the standard: two-point under ISO, and the envelope under ASME.

        A size without limits is no requirement, so a mere default leaves it alone. A constructed feature, such
        as a bolt circle, has no surface that the rules could apply to.
        """
        rules, is_open = self._rules, "criterion" not in self.model_fields_set and not self.pairs_points
        is_required = rules.standard is not None and (rules.is_stated or self.limits is not None)
        are_surfaces = all(isinstance(features[own], Feature) for own in self.own_features)
        if not (is_open and is_required and are_surfaces) or self.type == "radius":
            return {name: self}
        # `envelope = false` is the independency symbol.
        has_envelope = rules.standard == "asme" and "envelope" not in self.model_fields_set
        ruled = self.model_copy(update={"envelope": True} if has_envelope else {"criterion": "two-point"})
        ruled._is_by_standard = True
        return ruled.expanded(name)

    def applied(self, part: Part) -> SizeCriterion:
        """The criterion that gives the value: the wanted one, unless only the standard wants what the points lack."""
        if not self._is_by_standard:
            return self._wanted(part)
        return part.once(self.own_key("applied"), lambda: self._possible(part))

    def _possible(self, part: Part) -> SizeCriterion:
        self.overall(part, "least-squares")  # refuses what has no size at all
        if self.is_opposed(part) and (wanted := self._wanted(part)) != "two-point":
            return wanted
        try:
            self.local(part)
        except InputError:
            reason = "no two of its points lie opposite"
            self.fall_back(
                part, self.own_features[0], "two-point size", reason, matters=self._hides_sizes(part)
            )
            return "least-squares"
        return "two-point"

    def _hides_sizes(self, part: Part) -> bool:
        """Whether it has two-point sizes that neither its points nor its interval would show. An arc has none."""
        feature = part.setup.probing.surfaces[self.own_features[0]].feature
        is_drawn = feature.form_choice in PROCESSES or bool(feature.form and feature.form.smooth)
        return self.is_opposed(part) and not is_drawn

    def lacks_opposite_points(self, part: Part) -> bool:
        """Whether the standard asks for two-point sizes, which the feature has and its points do not show."""
        return self._is_by_standard and self.is_opposed(part) and self.applied(part) == "least-squares"

    def doubt(self, part: Part) -> str | None:
        """A least-squares size that stands in for two-point ones cannot pass if its form could take those out."""
        if self.limits is None or not self._is_by_standard or self.applied(part) != "least-squares":
            return None
        if not self._hides_sizes(part):
            return None
        name, (low, high) = self.own_features[0], self.limits
        size, form = float(self.values(part)[0]), float(part.element(name).form[0])
        margin = min(math.inf if low is None else size - low, math.inf if high is None else high - size)
        # An oval's two-point sizes lie one form deviation from its least-squares size; the points may miss some.
        return (
            f"probe {name!r} at an even number of points, so that they lie opposite"
            if 0 <= margin < 2 * form
            else None
        )

    def _wanted(self, part: Part) -> SizeCriterion:
        """Under the envelope requirement, the maximum-material end is the mating size, and the other two-point."""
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
        what = f"{self.type}, {criterion}" + (" (envelope requirement)" if self.envelope else "")
        return self.by_standard(what) if self._is_by_standard else what

    def dimension_text(self) -> str | None:
        if (text := super().dimension_text()) is None:
            return None
        if text[0].isdigit() or text[0] in ".,(":  # it has no symbol yet
            text = {"diameter": DIAMETER, "radius": "R"}.get(self.type, "") + text
        return f"{text} (E)" if self.envelope and not self._is_by_standard else text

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

    def is_opposed(self, part: Part) -> bool:
        return is_surrounded(part, self.feature)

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

    def is_opposed(self, part: Part) -> bool:
        try:
            ParallelFaces(part, self.features).pairs()
        except InputError:
            return False
        return True

    def side(self, part: Part) -> Side:
        return ParallelFaces(part, self.features).side()
